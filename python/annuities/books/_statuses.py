"""A member's status, from an administrator's words for it."""

from __future__ import annotations

import re

from annuities._frames.cells import key

ENDED, DEFERRED, ACTIVE, IN_PAY, UNKNOWN_STATUS = range(5)

_SURVIVOR = r"beneficiar|surviv|widow|depend[ae]nt"
#: In the order in which they are tried: a deferred pensioner is not in pay, but a retired employee is.
_STATUSES = (
    (ENDED, rf"^(?!.*(?:{_SURVIVOR})).*(?:deceased|dead|died)"),
    (ENDED, r"lapsed|surrendered|commuted|(?:cashed|paid)_?out|(?:non|not|un)_?vested"),
    (DEFERRED, r"defer|preserv|(?:not|non|pre)_?(?:yet_)?(?:retire|in_?pay)|eligible|pending|future"),
    (IN_PAY, rf"retire|pensioner|in_?pay|annuitant|disab|{_SURVIVOR}|^(?:r|ret)$"),
    (DEFERRED, r"vested|terminat|^(?:tv|vt|dv)$"),
    (ACTIVE, r"^(?!inactive).*(?:active|employ)|^(?:a|act)$"),
)


def status_of(cell: object) -> float:
    text = key(cell)[:100]
    return next((code for code, words in _STATUSES if re.search(words, text)), UNKNOWN_STATUS)
