"""What the rules need at the least, and the errors that name a rule which cannot be met."""
