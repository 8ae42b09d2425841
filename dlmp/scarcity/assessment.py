"""Adds to a result whether it is short, and why."""

from dlmp.scarcity import causes
from dlmp.scarcity.shortage import Shortage
from dlmp.schema.case import Case
from dlmp.schema.result import Result


def assessed(case: Case, result: Result) -> Result:
    shortage = Shortage(case, result)
    found = causes.find_causes(case, result, shortage)
    # An infeasible result has no market prices to be short of.
    is_told = shortage and result.status != "infeasible"
    sentences = [result.message, shortage.in_words() if is_told else "", causes.in_words(found) if found else ""]
    changes = {
        "scarcity_price": shortage.ceiling,
        "scarce": shortage.worst(),
        "causes": list(dict.fromkeys(cause.id for cause in found)),
        "message": " ".join(filter(None, sentences)),
    }
    return result.model_copy(update=changes)
