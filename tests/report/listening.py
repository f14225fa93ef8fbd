"""Use the clinician's page as a clinician would, by keyboard."""

KEYS = {"murmur": "m", "normal": "n", "unknown": "u"}


def listed_exams(page):
    return page.eval_on_selector_all("#exam option", "options => options.map(each => each.value)")


def save(page, folder):
    with page.expect_download() as saving:
        page.keyboard.press("Control+s")
    path = folder / saving.value.suggested_filename
    saving.value.save_as(path)
    return path


def record_findings(browser, path, findings, into, notes=None, listener=""):
    """Give each exam in `findings` its finding, a murmur at every site, and return the file."""
    page = browser.open(path)
    page.fill("#listener", listener)
    page.keyboard.press("Enter")
    page.check("#all")
    for exam, finding in findings.items():
        page.select_option("#exam", exam)
        page.keyboard.press(KEYS[finding])
        for site in range(page.locator(".player").count() if finding == "murmur" else 0):
            page.keyboard.press(f"Shift+Digit{site + 1}")
        if note := (notes or {}).get(exam):
            page.keyboard.press("t")
            page.keyboard.insert_text(note)
            page.keyboard.press("Escape")
    return save(page, into)
