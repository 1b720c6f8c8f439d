"""Whether a drawn shape is a fence or a no-fly zone, by the words on it and around it.

Taking a no-fly zone for a fence flies the vehicle into it. So any mark makes a no-fly zone, and marks that disagree
or cannot be understood are refused.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from radiomap_core.errors import RadiomapError
from radiomap_core.files.drawings.shapes import Shape
from radiomap_core.geo.area import Role

# The patterns match `plain_words`: lower case, no accents, single spaces.
NO_FLY = re.compile(
    r"\b(no[nt]? ?(fly|flight|drone|uav|uas|entry|access|go(zone|area)?s?\b)|(do ?not|don ?t|never) ?(over)?(fly|enter)"
    r"|no ?over ?f|nfz|tfrs?\b|frz|koz\b|exclu(sion|de)|(keep|stay) ?(out|away|clear|off)|off ?limits|out of bounds"
    r"|red ?zone|unsafe|drone ?free"
    r"|restrict|prohibit|forbid|bann?(ed)?\b|den(y|ied)\b|disallow|not ?(allowed|permitted)|avoid|obstacle|obstruction"
    r"|hazard|danger|blocked|interdit|prohibid|proibid|restringid|vietat|divieto|zakaz)\w*"
    r"|\b\w*(nofly|verbot|verbod|sperr(zone|gebiet|flache|bereich)|gesperrt|forbud|запрет|бесполет|禁飞|禁飛|飛行禁止)\w*"
)
NOT_A_MARK = re.compile(r"\b(no|not|non|without) (restrict|obstacle|obstruction|hazard|danger)\w*|obstacle avoidance")
MAY_FLY = re.compile(
    r"((is|can|may|drones?|flights?|fly|flying|uav|uas) )*"
    r"(inclu(sion|ded?|sive)|allow(ed)?|permit(ted)?|fly(able)?|flight|drones?|keep ?in|access|authori[sz]ed|safe)"
    r"( (fly|flights?|flying|drones?|zone|area))?"
)
FENCE = re.compile(
    r"\b((geo ?)?fence|inclusion|keep ?in|boundary|field|site|survey|flight|fly|operating|allowed|aoi)s?\b"
)
FILLER = re.compile(r"\b((zone|area|polygon|region|airspace|layer|space)s?|is|in|the|my|a|kml|kmz|\d+)\b")
YES = ("true", "yes", "y", "1", "1 0", "on", "x")
NO = ("false", "no", "n", "0", "0 0", "off", "none")
KIND_KEY = re.compile(r"(type|kind|class|category|status|layer|zone|usage|use|purpose|mode|action|tags?)$")
AIRSPACE_KEY = re.compile(r"icao|notam|airspace|zone authority|(lower|upper) (limit|ceiling)")
CEILING_KEY = re.compile(r"(ceiling|max(imum)? (alt|altitude|height))( agl)?( m| ft)?")
SENSITIVE_KIND = re.compile(r"\b(ctr|atz|airport|aerodrome|heli(port|pad)|prison|military)\b")
STYLE_KEY = re.compile(r"^(fill|stroke|style url)$|colou?r$")
LABEL_WORDS = 4  # a longer text may only mention a no-fly zone, and not be one
SET_ROLE = "give it a property `role` that is fence, survey or no-fly"


@dataclass(frozen=True)
class Verdict:
    role: Role
    reason: str
    stated: bool = True  # False for a fence that is one only because nothing marks it


def plain_words(value: Any) -> str:
    """ "isNoFly_Zone2" as "is no fly zone 2"."""
    text = "".join(c for c in unicodedata.normalize("NFKD", str(value)) if not unicodedata.combining(c))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)|(?<=\d)(?=[A-Za-z])", " ", text)
    return " ".join(re.sub(r"[\W_]+", " ", text).casefold().split())


def says_no_fly(text: Any) -> bool:
    return any(NO_FLY.search(NOT_A_MARK.sub("", plain_words(form))) for form in (text, str(text).lower()))


def says_only(pattern: re.Pattern[str], text: Any) -> bool:
    """Whether the text is the pattern's words and nothing else of weight, as "No-fly zones 2" is."""
    rest, found = pattern.subn("", plain_words(text))
    return bool(found) and not FILLER.sub("", rest).strip()


def own_role(shape: Shape, label: str) -> Verdict | None:
    """What the shape's properties, name and folders say; None where they say nothing. `label` names it in a refusal."""
    marks = list(_marks(shape))
    no_fly, fence, doubts = ([why for said, why in marks if said == kind] for kind in ("no-fly", "fence", "doubt"))
    if stated := plain_words(shape.get("role") or ""):
        if says_no_fly(stated):
            return Verdict("no-fly", "by its role")
        if stated not in ("fence", "survey"):
            raise RadiomapError(f"{label} has the role {stated!r}; use fence, survey or no-fly")
        if no_fly:
            raise RadiomapError(f"{label} has the role {stated}, but {no_fly[0]} marks it no-fly; remove one")
        return Verdict("fence" if stated == "fence" else "survey", "by its role")
    no_fly += ["its name"] * says_no_fly(shape.name)
    no_fly += [f"its folder {_quoted(folder)}" for folder in shape.folders if says_no_fly(folder)]
    no_fly += [why for said, why in marks if said == "label"]
    if no_fly and fence:
        raise RadiomapError(f"{label} is no-fly by {no_fly[0]}, but a fence by {fence[0]}; remove one")
    if no_fly:
        return Verdict("no-fly", f"by {no_fly[0]}")
    if doubts and (shape.kind == "polygon" or shape.get("radius_m", "radius")):
        raise RadiomapError(f"it is unclear whether {label} is a no-fly zone, because of {doubts[0]}; {SET_ROLE}")
    return Verdict("fence", f"by {fence[0]}") if fence else None


def role_in_file(shape: Shape, own: Verdict | None, titles: Sequence[str], mixed: bool, holds_home: bool) -> Verdict:
    """The role once the `titles` of the file have had their say.

    A title such as "Farm with no-fly zones" does not mark the farm, where other shapes carry marks of their own
    (`mixed`) and this one holds the file's home or is named as nothing but a fence.
    """
    if own and (own.role == "no-fly" or shape.get("role") or mixed):
        return own
    named = says_only(FENCE, shape.name)
    title = next((title for title in (*shape.documents, *titles) if says_no_fly(title)), None)
    if title and not (mixed and (holds_home or named)):
        return Verdict("no-fly", f"by {_quoted(title)} on its document, folder or file")
    if own or named:
        return own or Verdict("fence", "by its name")
    return Verdict("fence", "since nothing marks it no-fly", stated=False)


def of_one_kind(first: Shape, second: Shape) -> bool:
    """Whether nothing tells two shapes apart but their place, as with "North field" and "South field"."""
    names = [FILLER.sub("", plain_words(shape.name)).split() for shape in (first, second)]
    names = [[word for word in name if not re.fullmatch(r"(north|south|east|west)\w*|.", word)] for name in names]
    return names[0] == names[1] and _look(first) == _look(second)


def _look(shape: Shape) -> set[tuple[Any, ...]]:
    telling = {
        (key, plain_words(value))
        for key, value in _flat(shape.properties)
        if KIND_KEY.search(key) or STYLE_KEY.search(key) or isinstance(value, bool)
    }
    return {*telling, shape.folders}


def _marks(shape: Shape) -> Iterator[tuple[str, str]]:
    """What each property says (no-fly, fence, doubt, or label for no-fly in free text), and the property in words."""
    for key, value in _flat(shape.properties):
        if key == "role" or str(value).strip() == shape.name:
            continue
        words = plain_words(value)
        why = f"its {key} {_quoted(value)}"
        if says_no_fly(key) and words in YES + NO:
            # That it is no obstacle, say, does not make it a fence; other marks may still make it no-fly.
            yield "no-fly" if words in YES else "", why
        elif MAY_FLY.fullmatch(key) and words in YES + NO:
            yield "fence" if words in YES else "no-fly", why
        elif CEILING_KEY.fullmatch(key) and words in ("0", "0 0"):
            yield "doubt", why
        elif says_no_fly(value):
            if KIND_KEY.search(key) or says_no_fly(key):
                yield "no-fly", why
            else:
                yield "label" if len(words.split()) <= LABEL_WORDS or NO_FLY.match(words) else "doubt", why
        elif KIND_KEY.search(key) and re.fullmatch(r"((geo ?)?fence|inclusion|keep ?in)( zone| area)?", words):
            # A plain "geofence" is as often one to stay out of.
            yield "" if "fence" in words else "fence", why
        elif (KIND_KEY.search(key) and SENSITIVE_KIND.search(words)) or (
            (says_no_fly(key) or AIRSPACE_KEY.search(key)) and not NOT_A_MARK.search(words)
        ):
            yield "doubt", why


def _flat(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Every value that is not empty, at any depth, under its nearest key."""
    if isinstance(value, dict):
        for inner, item in value.items():
            yield from _flat(item, plain_words(inner))
    elif isinstance(value, list):
        for item in value:
            yield from _flat(item, key)
    elif value is not None and str(value).strip():
        yield key, value


def _quoted(value: Any) -> str:
    text = " ".join(str(value).split())
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def label_of(shape: Shape, number: int) -> str:
    """The shape as a message names it."""
    return _quoted(shape.name) if shape.name else f"shape {number}"
