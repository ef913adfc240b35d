"""The documents that people read: the HTML report, shorter pages in its style, and the working timetable.

`page.py` fills the template `page.html`. Most other modules make one kind of chart or one block of text for it.
"""
