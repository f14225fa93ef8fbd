"""The OLED's picture for each state. Results differ in shape as well as in words."""

from collections.abc import Callable

from PIL import Image

from murmurscope.analysis.decision.finding import Strength, Verdict
from murmurscope.device.exam.view import Saving, State, Stick, View
from murmurscope.device.panel import words
from murmurscope.device.panel.drawing import (
    CHEST_WIDTH,
    HEIGHT,
    LINE,
    WIDTH,
    Canvas,
    text_width,
    wrap,
)
from murmurscope.i18n.catalogue import ENGLISH, Language
from murmurscope.screening.pulse_words import pulse_title

# Where the text beside the chest begins.
COLUMN = CHEST_WIDTH + 4
# The first row of pixels under the heading, and the rows of text that fit there.
TOP = 11
ROWS = 6
LAST_ROW = HEIGHT - 8


def render(view: View, language: Language = ENGLISH) -> Image.Image:
    canvas = Canvas()
    SCREENS[view.state](canvas, view, language)
    return canvas.image


def _self_test(canvas: Canvas, view: View, language: Language) -> None:
    _ = language.gettext
    # A border shows up a wrong controller setting, which shifts the picture.
    canvas.pen.rectangle((0, 0, WIDTH - 1, HEIGHT - 1), outline=255)
    canvas.centred(4, " ".join(filter(None, ("murmurscope", view.device_id))))
    canvas.headline(15, 16, _("Self-test"), margin=2)
    canvas.paragraphs(35, _("Screening only."), _("Not a medical device"), margin=2)


def _site(canvas: Canvas, view: View, language: Language) -> None:
    _ = language.gettext
    heading = f"{view.site_number}/{view.site_count} {_(view.site).upper()}"
    canvas.text(0, 0, heading)
    if view.attempt > 1:
        # Translators: at most 7 letters, beside the site's name.
        canvas.flush_right(0, _("try {number}", number=view.attempt))
    elif view.revisiting:
        # Translators: at most 7 letters, beside the name of a site that is recorded once more.
        canvas.flush_right(0, _("again"))
    elif view.device_id and view.between_exams:
        canvas.flush_right(0, view.device_id)
    # Translators: one letter each, for the patient's right and left.
    canvas.chest(TOP + 1, view.site, right=_("R"), left=_("L"))


def _prompt(canvas: Canvas, view: View, language: Language) -> None:
    _ = language.gettext
    _site(canvas, view, language)
    if view.state is State.LIFT:
        action, short_action = _("Lift the chest piece off the skin"), _("Lift it off")
    elif view.has_button:
        action, short_action = _("Hold on dot, then press the button"), _("Press button")
    else:
        action, short_action = _("Hold on the dot. It starts by itself"), _("Hold on dot")
    width = WIDTH - COLUMN
    if view.notice:
        title, advice, actions = _(view.notice.title), _(view.notice.advice), [short_action]
    else:
        title = _("New patient") if view.state is State.READY and view.between_exams else ""
        advice, actions = "", [action, short_action]
    marked, plain = wrap(title, width - 4), wrap(advice, width)
    warning = wrap(words.warning(view, language), width - 4)
    # The action is the same every time, so it alone shrinks or goes where there is no room.
    room = ROWS - len(marked) - len(plain) - len(warning)
    plain += next((lines for each in actions if len(lines := wrap(each, width)) <= room), [])
    for row, line in enumerate(marked):
        canvas.label(COLUMN, TOP + row * LINE, line)
    for row, line in enumerate(plain, len(marked)):
        canvas.text(COLUMN, TOP + row * LINE, line)
    for row, line in enumerate(warning, ROWS - len(warning)):
        canvas.label(COLUMN, TOP + row * LINE, line)


def _recording(canvas: Canvas, view: View, language: Language) -> None:
    _site(canvas, view, language)
    canvas.trace(COLUMN + 2, 27, 15, view.trace)
    if view.heart_rate_bpm:
        canvas.heart(COLUMN, 47)
        canvas.text(COLUMN + 10, 47, words.rate(view.heart_rate_bpm, language))
    else:
        canvas.text(COLUMN, 47, language.gettext("Hold still"))
    canvas.bar(COLUMN, 57, view.progress)


def _hold(canvas: Canvas, view: View, language: Language) -> None:
    _ = language.gettext
    canvas.headline(0, 16, _("Let go now"))
    canvas.paragraphs(20, words.offer(view, language))
    canvas.pen.line((0, 42, WIDTH - 1, 42), fill=255)
    onward = (
        _("Keep holding to cancel the exam") if view.exam_begun else _("Keep holding to switch off")
    )
    canvas.paragraphs(46, onward)


def _result(canvas: Canvas, view: View, language: Language) -> None:
    _ = language.gettext
    # The headline's box gives up a row to the pulse's third line.
    box, top = (19, 22) if view.warns_of_pulse else (26, 30)
    if view.verdict is Verdict.MURMUR:
        canvas.pen.rectangle((0, 0, WIDTH - 1, box), fill=255)
        canvas.headline(3, box - 2, _("REFER"), dark=True, margin=2)
    elif view.verdict is Verdict.NO_MURMUR:
        canvas.headline(0, 16, _("NO MURMUR"))
        # Translators: follows "NO MURMUR" on the OLED. It must never become "healthy".
        canvas.ticked(18, _("heard"))
    else:
        canvas.pen.rectangle((0, 0, WIDTH - 1, box), outline=255)
        canvas.headline((box - 14) // 2, 16, _("? UNSURE ?"), margin=2)
    for row, line in enumerate(_result_lines(view, language)):
        canvas.centred(top + row * LINE, line)
    _stamp(canvas, 51, view, language)
    # The time left. A panel that has lost its data line keeps its picture, but this stops.
    canvas.pen.rectangle((0, HEIGHT - 2, round(view.progress * (WIDTH - 1)), HEIGHT - 1), fill=255)


def _result_lines(view: View, language: Language) -> list[str]:
    _ = language.gettext
    if view.verdict is Verdict.MURMUR:
        murmur = _("Murmur suspected") if view.strength is Strength.SUSPECTED else _("Murmur heard")
        if view.warns_of_pulse:
            last = _(view.notice.title) if view.notice else _("See a clinician today")
            return [murmur, pulse_title(view, language), last]
        return [murmur, _result_detail(view, language)]
    if view.warns_of_pulse:
        # Translators: each is one line of the OLED, under "Pulse slow: 38".
        advice = [_("Count it by hand, 1 min"), _("If so, clinician today")]
        return [pulse_title(view, language), *advice]
    is_clear = view.verdict is Verdict.NO_MURMUR
    return [
        _("Refer if unwell") if is_clear else _("Repeat exam or refer"),
        _result_detail(view, language),
    ]


def _result_detail(view: View, language: Language) -> str:
    """How many sites the result rests on or, if that is all of them, what spoiled it."""
    _ = language.gettext
    if view.notice and view.sites_heard == view.site_count:
        return _(view.notice.title)
    sites = _("{heard}/{count} sites", heard=view.sites_heard, count=view.site_count)
    return f"{sites}, {words.rate(view.heart_rate_bpm, language)}" if view.heart_rate_bpm else sites


def _stamp(canvas: Canvas, y: int, view: View, language: Language) -> None:
    """The exam's number and the device's ID, which the operator writes down."""
    _ = language.gettext
    if view.saving is Saving.SAVED:
        canvas.label(0, y, _("Exam {number}", number=view.exam_number))
        canvas.flush_right(y, view.device_id or "")
    elif view.saving is Saving.FAILED:
        canvas.label(0, y, _("NOT SAVED"))
    elif view.saving is Saving.PENDING:
        canvas.text(0, y, _("Saving..."))


def _recall(canvas: Canvas, view: View, language: Language) -> None:
    """Small print in a dotted frame: nothing like a new result."""
    _ = language.gettext
    assert view.verdict is not None
    canvas.centred(0, _("LAST RESULT"))
    if view.age_min is not None:
        canvas.centred(LINE, _("{minutes} min ago", minutes=view.age_min))
    canvas.dotted_frame(19, 42)
    verdict = _(words.VERDICTS[view.verdict])
    lines = wrap(verdict, WIDTH - 6) + [pulse_title(view, language)] * view.warns_of_pulse
    canvas.paragraphs(32 - len(lines) * LINE // 2, *lines, margin=3)
    _stamp(canvas, 46, view, language)
    canvas.centred(LAST_ROW, _("Not a new result"))


def _stick(canvas: Canvas, view: View, language: Language) -> None:
    _ = language.gettext
    assert view.notice is not None
    canvas.label(0, 1, _("USB stick"))
    canvas.flush_right(1, view.device_id or "")
    canvas.headline(12, 16, _(view.notice.title))
    canvas.paragraphs(29, _(view.notice.advice))
    if view.stick is Stick.COPYING:
        canvas.bar(0, 57, view.progress)
    else:
        canvas.centred(LAST_ROW, _("Safe to remove"))


def _fault(canvas: Canvas, view: View, language: Language) -> None:
    _ = language.gettext
    assert view.notice is not None
    for x in range(-16, WIDTH, 8):
        canvas.pen.line((x, 15, x + 15, 0), fill=255, width=2)
    margin = (WIDTH - text_width(_("FAULT"), 2)) // 2 - 4
    canvas.pen.rectangle((margin, 0, WIDTH - 1 - margin, 17), fill=0)
    canvas.headline(1, 16, _("FAULT"))
    canvas.paragraphs(20, _(view.notice.title), _(view.notice.advice), height=4 * LINE)
    canvas.centred(LAST_ROW, _("This is not a result"))


def _power_off(canvas: Canvas, view: View, language: Language) -> None:
    _ = language.gettext
    canvas.centred(8, _("Switching off"))
    canvas.paragraphs(26, _("When this goes dark, wait 10 seconds, then unplug"))


def _upgrade(canvas: Canvas, view: View, language: Language) -> None:
    assert view.notice is not None
    canvas.headline(8, 16, language.gettext(view.notice.title))
    canvas.paragraphs(32, language.gettext(view.notice.advice))


def _chest_piece(canvas: Canvas, view: View, language: Language) -> None:
    _ = language.gettext
    assert view.notice is not None
    canvas.label(0, 1, _("Chest piece test"))
    canvas.headline(12, 16, _(view.notice.title))
    if view.notice.advice:
        canvas.paragraphs(29, _(view.notice.advice))
    canvas.centred(LAST_ROW, _("This is not a result"))


SCREENS: dict[State, Callable[[Canvas, View, Language], None]] = {
    State.SELF_TEST: _self_test,
    State.LIFT: _prompt,
    State.READY: _prompt,
    State.RECORDING: _recording,
    State.HOLD: _hold,
    State.RESULT: _result,
    State.RECALL: _recall,
    State.STICK: _stick,
    State.FAULT: _fault,
    State.POWER_OFF: _power_off,
    State.UPGRADE: _upgrade,
    State.CHEST_PIECE: _chest_piece,
}
