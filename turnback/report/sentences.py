"""Sentences on a plan's figures, for both the report and the terminal. Their figures are those of metrics.json."""

from turnback.report.figures import Figures, change_in_wait, leading, shown


def wait_sentence(plan: Figures) -> str:
    """Returns a sentence on the plan's mean wait: on rough days, and then on a punctual day."""
    if not plan["journeys"]:
        return "No journeys start in the core hours, so there is no mean wait."
    first, punctual = shown(leading(plan), "mean_wait_min"), shown(plan, "mean_wait_min")
    if "rough_day" not in plan:
        return f"The mean wait is {punctual} min on a punctual day."
    return f"The mean wait is {first} min on rough days, and {punctual} on a punctual day."


def gain_sentences(metrics: Figures) -> list[str]:
    """Returns a sentence on how the mean wait differs from the feed's on rough days, if that is known."""
    if "rough_day" not in metrics["plan"] or leading(metrics["plan_over_feed"])["mean_wait_min"] is None:
        return []
    days = metrics["plan"]["rough_day"]["days"]
    counted = "one rough day" if days == 1 else f"the same {days} rough days"
    return [f"With both timetables on {counted}, the mean wait changes by {change_in_wait(metrics)}."]


def stability_sentences(metrics: Figures) -> list[str]:
    """Returns a sentence on how much of the plan in force the plan keeps, if there is a plan in force."""
    if not (kept := metrics.get("change")):
        return []
    return [
        f"{kept['trips_kept']:.0%} of the trips are within a minute of the plan in force, and "
        f"{kept['blocks_kept']:.0%} also keep their train. Trips changed: {kept['trips_changed']:,}."
    ]


def yardsticks(metrics: Figures) -> list[str]:
    """Returns a sentence on the punctual wait with each simpler kind of timetable that the planner worked out."""
    sentences = []
    if (textbook := metrics.get("textbook")) and textbook["journeys"]:
        sentences.append(
            "A textbook timetable (even headways, set by each hour's peak load) has a mean wait of "
            f"{textbook['mean_wait_min']:.2f} min on a punctual day, on {textbook['train_km']:,.1f} train-km."
        )
    if estimate := metrics.get("even_headways"):
        sentences.append(
            f"With even headways and short turns the mean wait would be about {estimate['mean_wait_min']:.1f} min "
            "(an estimate)."
        )
    return sentences


def rules_sentence(plan: Figures) -> str:
    """Returns a sentence on whether a plan keeps the rules, given the plan's entry in metrics.json."""
    if plan["faults"]:
        return f"The plan breaks the rules in {plan['faults']:,} places."
    if plan["only_reported"]:
        return "The plan keeps every rule but those that are only reported."
    return "The plan keeps every rule."
