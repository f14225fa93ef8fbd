import pytest

from murmurscope.records.stick.answers import Echo, FollowUp, echo_of, follow_up_of, refuses_consent

ECHOES = {
    Echo.NONE: ["", "-", "n/a", "?"],
    Echo.NORMAL: ["Normal", "normale", "innocent murmur", "normal, no VSD", "sem alterações"],
    Echo.ABNORMAL: ["abnormal: VSD", "CIV", "mitral stenosis", "Anormal", "VSD, otherwise normal"],
    Echo.AWAITED: ["booked for May", "en attente", "pendiente", "aguardando"],
    Echo.NOT_UNDERSTOOD: ["not normal", "no VSD", "VSD?", "suspected RHD", "12/03/2026", "yes"],
}
FOLLOW_UPS = {
    FollowUp.NONE: ["", "no", "not yet", "not referred", "Não", "FALSE", "-"],
    FollowUp.NOTED: ["12/03/2026", "letter sent", "sim"],
    FollowUp.REFERRED: ["Referred, not yet seen", "référée", "encaminhada", "3 May: derivado"],
    FollowUp.CLOSED: ["closed: moved away", "Cerrado"],
}


@pytest.mark.parametrize(("read", "examples"), [(echo_of, ECHOES), (follow_up_of, FOLLOW_UPS)])
def test_what_people_type(read, examples):
    expected = {cell: meaning for meaning, cells in examples.items() for cell in cells}
    assert {cell: read(cell) for cell in expected} == expected


def test_consent():
    refusals = ["no", "N", "Não", "non", "withdrawn 3 May", "refusé", "0"]
    others = ["", "yes", "oui", "signed by Noémie", "03/05/2026"]
    assert list(filter(refuses_consent, refusals + others)) == refusals
