"""Opens a page in a real browser, and fails if it shows an error or a dialogue, or asks for anything else."""

from contextlib import contextmanager


@contextmanager
def opened(browser, file, width=1440):
    page, problems = browser.new_page(viewport={"width": width, "height": 900}), []
    page.on("pageerror", problems.append)
    page.on("dialog", lambda dialog: problems.append(dialog.message) or dialog.dismiss())
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on(
        "request",
        lambda request: request.url.startswith((file.as_uri(), "data:", "blob:")) or problems.append(request.url),
    )
    page.goto(file.as_uri())
    page.wait_for_function("!document.querySelector('.chart') || 'ready' in document.body.dataset")
    yield page
    page.close()
    assert problems == []
