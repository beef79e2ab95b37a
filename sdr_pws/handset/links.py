"""Web addresses and phone numbers in an alert's text. Nothing but http, https and tel ever comes out."""

import re
from collections.abc import Iterator

from sdr_pws.events import Link

# Without "http" or "www", only a well-known ending tells an address from a missing space after a full stop.
_ENDINGS = "com|org|net|gov|edu|mil|int|info|ly|io|eu|ca|us|uk|nz|au|jp|kr|fr|de|nl|be|es|it|pt|at|ch|dk|no|se|fi|pl|mx"
_HOST = r"(?:[A-Za-z0-9À-ÖØ-öø-ÿ-]{1,63}\.){1,8}"
_ADDRESS = re.compile(
    rf"""(?<![A-Za-z0-9À-ÿ@./_-])
    (?: (?P<scheme>(?i:https?)://) {_HOST} [A-Za-z0-9-]{{1,63}}
      | (?i:www\.) {_HOST} [A-Za-z]{{2,24}}
      | {_HOST} (?:{_ENDINGS}) )
    (?::[0-9]{{1,5}})? (?![A-Za-z0-9À-ÿ@-]|\.[A-Za-z0-9]|:[^\s/]*@)
    (?:[/?\#] [A-Za-z0-9À-ÖØ-öø-ÿ._~:/?\#@!$&'()*+,;=%-]*)?""",
    re.VERBOSE,
)
_PHONE = re.compile(
    r"""(?<![A-Za-z0-9+$€£\#/])(?<![0-9][.,:-])
    (?: \+[1-9][0-9]{0,2} (?:[ .-]?\(?[0-9]{1,4}\)?){2,6}                     # international
      | (?:1[ .-]?)? (?:\([0-9]{3}\)[ ]?|[0-9]{3}[ .-]?) [0-9]{3}[ .-]?[0-9]{4}  # North American
      | \(?0[0-9]{1,4}\)? (?:[ .-]?[0-9]{2,4}){2,4}                           # national, with its leading 0
      | [0-9]{3}-[0-9]{4} )
    (?![A-Za-z0-9]|[.,:/-][0-9])""",
    re.VERBOSE,
)
_DATE = re.compile(r"[0-9]{1,2}([./-])[0-9]{1,2}\1[0-9]{2,4}(?: |$)|[0-2][0-9][0-5][0-9]-[0-2][0-9][0-5][0-9]$")
# Short numbers are too like any other figure, unless the text says to call them.
_SHORT_NUMBER = re.compile(
    r"""(?i:\b(?:call|dial|phone|ring|tel|composez|appelez|llame|marque|bel|notruf)\b[.:]?[ ](?:(?:le|al|on)[ ])?)
    (?P<number>[0-9]-1-1|[0-9]{2,6})(?![A-Za-z0-9]|[ .,:/-]?[0-9])
    | (?<![A-Za-z0-9.,:/$€£\#-])(?P<known>9-1-1|911)(?![A-Za-z0-9]|[.,:/-][0-9]|[ ][A-Z][a-z])""",
    re.VERBOSE,
)


def find_links(text: str) -> tuple[Link, ...]:
    """The links of a text, in order and without overlap."""
    links: list[Link] = []
    for link in (*_addresses(text), *_numbers(text)):
        if all(link.end <= other.start or other.end <= link.start for other in links):
            links.append(link)
    return tuple(sorted(links, key=lambda link: link.start))


def _addresses(text: str) -> Iterator[Link]:
    for found in _ADDRESS.finditer(text):
        address = found[0]
        while address[-1] in ".,;:!?'" or (address[-1] == ")" and address.count(")") > address.count("(")):
            address = address[:-1]
        scheme = found["scheme"] or ""
        href = (scheme.lower() or "https://") + address[len(scheme) :]
        yield Link(start=found.start(), end=found.start() + len(address), href=href)


def _numbers(text: str) -> Iterator[Link]:
    for found in _PHONE.finditer(text):
        number = found[0] if "(" in found[0] else found[0].rstrip(")")
        dialled = re.sub(r"\(0\)|[^+0-9]", "", number)
        if 7 <= len(dialled.lstrip("+")) <= 15 and not _DATE.match(number):
            yield Link(start=found.start(), end=found.start() + len(number), href=f"tel:{dialled}")
    for found in _SHORT_NUMBER.finditer(text):
        group = "number" if found["number"] else "known"
        yield Link(start=found.start(group), end=found.end(group), href=f"tel:{found[group].replace('-', '')}")
