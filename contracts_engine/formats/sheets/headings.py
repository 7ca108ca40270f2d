"""What a heading says, for the cases that a column's contents leave open."""

import re
import unicodedata
from functools import lru_cache
from itertools import pairwise

from contracts_engine.formats.sheets.cells import tidy


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


STUDENT = _words(
    "student applicant candidate resident pupil doctor child respondent 学生 生徒 氏名 学籍番号"
)
SCHOOL = _words(
    "school project hospital program programme college lab laboratory course centre "
    "center 学校 研究室"
)
REGION = _words("region supervisor lecturer district 地域")
IDENTITY = _words("id name code number no nr your full 名前")
CHOICE = _words("choice preference pref priority option wish pick rank ranking 志望 希望")
RANK = _words("rank ranking position order place 順位")
SCORE = _words("score point utility rating weight 点数 得点")
CAPACITY = _words("capacity cap seat place quota maximum max size slot spot vacancy 定員")
MINIMUM = _words("minimum min lower 下限")
REMARK = _words("note comment remark timestamp date email total 備考")
TYPE = _words("type")
_ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth"
_NUMERALS = {
    word: str(k)
    for words in (_ORDINALS.split(), "一二三四五六七八九十")
    for k, word in enumerate(words, 1)
}
_ORDINAL = re.compile(
    rf"\b(?:{'|'.join(_ORDINALS.split())})\b|第[\d一二三四五六七八九十]+"
    r"|(?<!\d)\d{1,3}(?:(?:st|nd|rd|th|er|re|ère|e|ème)\b|[ºª°位番]|\.(?!\d))",
    re.IGNORECASE,
)
_NO_CHOICE = _words("why reason score rating") | REMARK


@lru_cache(maxsize=2**15)
def words_of(heading: str) -> tuple[str, ...]:
    """Split a heading into singular, lower-case words and numbers: "2nd Choices" is 2, choice."""
    start, _, number = heading.rpartition(" ")
    if start and number.isascii() and number.isdigit() and len(heading) < 200:
        return (*words_of(start), number)  # a long list has thousands of headings like "choice 7"
    text = re.sub(
        r"(?<=[a-z])(?=[A-Z][a-z]|ID\b)", " ", unicodedata.normalize("NFKC", tidy(heading)[:200])
    )
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text.casefold())
    found = re.findall(r"[0-9]+|[^\W0-9_]+", re.sub("第([一二三四五六七八九十]?)", r" \1 ", text))
    singular = (
        re.sub("ies$", "y", w) if w.endswith("ies") else w.removesuffix("s") or w for w in found
    )
    return tuple(_NUMERALS.get(word, word) for word in singular)


def means(heading: str, meaning: frozenset[str], beside: frozenset[str] = IDENTITY) -> bool:
    """Tell whether a heading has a word of this meaning, and otherwise only words `beside`."""
    words = set(words_of(heading))
    return bool(words & meaning) and words <= meaning | beside


def numbers_in(text: str) -> list[int]:
    """Return the numbers that a text has in digits or as ordinals."""
    return [int(word) for word in words_of(text) if word.isascii() and word.isdigit()]


def stem(heading: str) -> tuple[str, ...]:
    """Return the words of a heading without its numbers."""
    return tuple(word for word in words_of(heading) if not word.isdigit())


def is_choice(heading: str, listed: frozenset[str]) -> bool:
    """Tell whether a heading numbers a choice, as "Choice 2", "2nd school" and "2" do."""
    words = set(stem(heading))
    if words & _NO_CHOICE or not numbers_in(heading):
        return False
    return bool(words & (CHOICE | listed)) or len(words_of(heading)) == 1


def choice_number(heading: str) -> int:
    """Pick a choice's number from those in its heading, which may also have a year, say."""
    numbers = numbers_in(heading)
    if len(numbers) == 1:
        return numbers[0]
    if ordinal := _ORDINAL.search(heading):
        return numbers_in(ordinal[0])[0]
    for word, following in pairwise(words_of(heading)):
        if word in CHOICE and following.isascii() and following.isdigit():
            return int(following)
    return min(numbers)


def is_place(cell: str) -> bool:
    """Tell whether a cell such as "2nd choice" gives a place in an order, not an amount."""
    return bool(_ORDINAL.search(cell) or {*words_of(cell)} & CHOICE)


def is_label(cell: str) -> bool:
    """Tell whether a cell reads as the heading of a column of names."""
    words = words_of(cell)
    return (
        bool({*words} & (STUDENT | SCHOOL | IDENTITY))
        and not any(map(str.isdigit, words))
        and all(len(word) > 1 for word in words)
    )


def is_type(heading: str) -> bool:
    return {*stem(heading)} - STUDENT == TYPE


def is_master_list(heading: str) -> bool:
    return means(heading, _words("rank master"), RANK | {"list"})
