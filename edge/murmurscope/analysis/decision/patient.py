"""From one patient's findings to a result over them all."""

from collections.abc import Sequence
from dataclasses import replace

from murmurscope.analysis.decision.finding import Finding, PatientFinding, Verdict
from murmurscope.analysis.decision.rules import Rules, Thresholds, patient_inputs


def judge_patient(
    findings: Sequence[Finding], rules: Rules, thresholds: Thresholds
) -> PatientFinding:
    patient = _over_usable(findings, rules, thresholds)
    if patient.verdict is Verdict.NO_MURMUR and 2 * patient.usable_recordings < len(findings):
        return replace(patient, verdict=Verdict.UNSURE)
    return patient


def _over_usable(
    findings: Sequence[Finding], rules: Rules, thresholds: Thresholds
) -> PatientFinding:
    usable = [finding for finding in findings if finding.verdict is not Verdict.RETRY]
    if len(usable) < 2:
        return PatientFinding(
            verdict=usable[0].verdict if usable else Verdict.RETRY,
            murmur_probability=usable[0].murmur_probability if usable else None,
            usable_recordings=len(usable),
        )
    inputs = patient_inputs(
        [finding.murmur_probability or 0 for finding in usable],
        [finding.unclear_probability or 0 for finding in usable],
    )
    murmur = rules.patient_murmur(inputs)
    verdict = thresholds.decide(murmur, rules.patient_unclear(inputs))
    # The patient's result never reassures more than the recordings do.
    sites = {finding.verdict for finding in usable}
    if Verdict.MURMUR in sites:
        verdict = Verdict.MURMUR
    elif verdict is Verdict.NO_MURMUR and Verdict.NO_MURMUR not in sites:
        verdict = Verdict.UNSURE
    # A site that was not itself called a murmur is never named as the loudest.
    murmurs = [index for index, each in enumerate(findings) if each.verdict is Verdict.MURMUR]
    return PatientFinding(
        verdict=verdict,
        murmur_probability=round(murmur, 5),
        usable_recordings=len(usable),
        loudest_recording=max(
            murmurs, key=lambda index: findings[index].murmur_probability or 0, default=None
        ),
    )
