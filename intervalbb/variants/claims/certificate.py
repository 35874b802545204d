"""Writes the certificate of a claim that is proved: in the plain steps, or in the exact ones."""

import os
import warnings
from itertools import count
from math import inf

from intervalbb.model.options import Options
from intervalbb.search.limits import solving
from intervalbb.strategy import claims as tuning
from intervalbb.variants.claims.search import Attempts, Deciding


def certificate_of(run: Deciding, options: Options) -> str | None:
    """Either way can take far longer than the other, so they share the work."""
    from intervalbb.certificates import writer

    path, (bound, is_strict) = os.fspath(options.certificate or ""), run.question.bound
    found, cases = run.exact.proof, count()
    work_per_case = tuning.WORK_PER_CASE[len(run.given.variables) > 1]
    with solving(Options(time_limit=options.time_limit)) as limits:
        exact = Attempts(run.question, limits, is_written=True)

        def is_overtaken() -> bool:
            work = work_per_case * (next(cases) - tuning.FEW_CASES)
            return exact.attempt(min(work, tuning.EXACT_WORK))

        # An exact proof that left cases to the search has to be found again, with their steps.
        if not (found and (found.lines or exact.attempt(tuning.LAST_EXACT_WORK))):
            claim = writer.Claim(bound, inf, None, is_strict)
            try:
                writer.write_certificate(run.given, claim, path, limits, is_overtaken)
                return path
            except writer.Unproved as reason:
                if not exact.attempt(tuning.LAST_EXACT_WORK):
                    message = f"no certificate was written: {reason}"
                    warnings.warn(message, RuntimeWarning, stacklevel=2)
                    return None
    proof = exact.proof or found
    assert proof is not None
    with writer.certificate_file(path) as file:
        file.writelines(proof.lines)
    return path
