"""The library's tables whose last rate contradicts their order."""

import sys
from concurrent.futures import ProcessPoolExecutor

import mms
from mms.output.tables import rates


def main():
    with ProcessPoolExecutor() as pool:
        report = mms.verify(mms.library(), executor=pool)
    studies = [(case, study) for case in report.cases for study in case.studies]
    contrary = 0
    for case, study in studies:
        shown = [r for r in rates(study, [v.own_error for v in study.levels]) if r is not None]
        if study.verdict == "pass" and not (shown and abs(shown[-1] - study.observed_order) < 0.2):
            contrary += 1
            print(f"{case.label} in {study.direction}: {shown[-1:]}, {study.observed_order:.2f}")
    print(f"{contrary} of {len(studies)} tables contradict their order; verdict: {report.verdict}")
    return 0 if report.passed and contrary <= 3 else 1


if __name__ == "__main__":
    sys.exit(main())
