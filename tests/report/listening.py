"""Use the clinician's page as a clinician would, by keyboard."""

KEYS = {"murmur": "m", "normal": "n", "unknown": "u"}


def listed_exams(page):
    return page.eval_on_selector_all("#exam option", "options => options.map(each => each.value)")


def start(page, listener="Listener A"):
    page.fill("#listener", listener)
    page.keyboard.press("Enter")
    page.wait_for_selector("nav:visible")
    return page


def loaded(page):
    page.wait_for_function(
        "() => !document.querySelector('#takes section:not([data-sound=loaded])')"
    )


def play_all(page, *then):
    """Play each take, and after each press the keys in `then`."""
    loaded(page)
    for take in range(page.locator(".player").count()):
        for key in (str(take + 1), *then):
            page.keyboard.press(key)


def save(page, folder):
    with page.expect_download() as saving:
        page.keyboard.press("Control+s")
    path = folder / saving.value.suggested_filename
    saving.value.save_as(path)
    return path


def record_findings(browser, path, findings, into, notes=None, listener="Listener A"):
    """Give each exam in `findings` its finding, a murmur at every site, and return the file."""
    page = start(browser.open(path), listener)
    page.check("#all")
    for exam, finding in findings.items():
        page.select_option("#exam", exam)
        play_all(page, *"x" * (finding == "murmur"))
        page.keyboard.press(KEYS[finding])
        if note := (notes or {}).get(exam):
            page.keyboard.press("t")
            page.keyboard.insert_text(note)
            page.keyboard.press("Escape")
    return save(page, into)
