"""The four places on the chest: their names, their codes, and reading one from a file's name."""

import re
import unicodedata
from collections.abc import Sequence

SITE_CODES = {"av": "aortic", "pv": "pulmonary", "tv": "tricuspid", "mv": "mitral"}
SITES = tuple(SITE_CODES.values())

# Beside the names and codes: the landmarks on the chest, and Portuguese, Spanish and French.
_OTHER_NAMES = {
    "aortic": "rusb ursb aorta aortica aortico aortique",
    "pulmonary": "lusb ulsb pulmonic pulmonar pulmonaire",
    "tricuspid": "llsb tricuspide tricuspidien",
    "mitral": "apex apical",
}
_SPELLINGS = (
    SITE_CODES
    | {site: site for site in SITES}
    | {word: site for site, words in _OTHER_NAMES.items() for word in words.split()}
)
# These are people's names too, so any other spelling outranks them.
_SHORTENED = {site[:length]: site for site in SITES for length in (3, 4)}
# In `mitral_stenosis` the valve names the disease, not where the chest piece was.
_DISEASE = re.compile(r"steno|regurg|prolap|insuff|sclero|atresia")


def site_in(name: str) -> str | None:
    """The one site that a name such as 40840_AV, N_089_sit_Mit or left-mitral spells out."""
    words = words_in(name)
    places = [
        word
        for word, following in zip(words, [*words[1:], ""], strict=False)
        if word in ("apex", "apical") or not _DISEASE.match(following)
    ]
    for spellings in (_SPELLINGS, _SHORTENED):
        if sites := {spellings[word] for word in places if word in spellings}:
            return sites.pop() if len(sites) == 1 else None
    return None


def words_in(name: str) -> list[str]:
    """A name's runs of letters and runs of digits, in lower case and without accents."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain)
    return re.findall(r"\d+|[^\W\d_]+", spaced.lower())


def take_numbers(sites: Sequence[str | None]) -> list[int]:
    """Each take's number among those of its site, from 1; or 0 if it is the site's only one."""
    return [
        sites[: position + 1].count(site) if sites.count(site) > 1 else 0
        for position, site in enumerate(sites)
    ]
