"""The words that tables of rates use, in the languages of the larger publishers."""

import re
import unicodedata
from functools import lru_cache

_LINK = re.compile(
    r"(?i:\b(?:https?://|ftp://|www\.))\S+|%(?:[2-7][0-9A-Fa-f]|[C-E][0-9A-F](?=%))"
    r"|(?:%[YymdbHMS][-/.: T]?){2,}"
)


def fold(text: str) -> str:
    """Lower case, without accents, and with single spaces for underscores and other gaps."""
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(text.casefold().replace("_", " ").split())


def without_links(text: str) -> str:
    """Text without its web addresses, escapes such as %20 and formats such as %Y-%m, which state nothing."""
    return _LINK.sub(" ", text)


def says(pattern: re.Pattern[str], text: str) -> bool:
    """Whether the folded text contains the pattern."""
    return pattern.search(fold(text)) is not None


_MONTHS = (
    "january janvier januar janner enero janeiro gennaio januari",
    "february fevrier februar febrero fevereiro febbraio februari",
    "march mars marz maerz mrz marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei maj",
    "june juin juni junio junho giugno",
    "july juillet juli julio julho luglio",
    "august aout agosto augustus augusti",
    "september septembre septiembre setembro settembre",
    "october octobre oktober octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december decembre dezember diciembre dezembro dicembre",
)
MONTH_NAMES = tuple(names[:3] for names in _MONTHS)


@lru_cache(maxsize=4096)
def month_number(word: str) -> int | None:
    """The month that a folded word names or abbreviates."""
    months = [at for at, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return months[0] if len(word) >= 3 and word.isalpha() and len(months) == 1 else None


_YEAR = "year|yr|yyyy|annee|an|jahr|ano|anno|jaar|年|년|연도"
_MONTH = "month|mon|mo|mm|mois|monat|mes|mese|maand|月|월"
_QUARTER = "quarter|qtr|q|trimestre|quartal"
_DAY = "day|dd|jour|tag|dia|giorno|dag|日|일"
_DATE = (
    "dates?|datum|data|fecha|time|datetime|timestamp|period[eo]?|zeit(raum)?|week|yyyymm(dd)?"
    "|日付|日期|基準日|年月日?|月份|时间|날짜|일자|시점"
)


def folded_pattern(pattern: str) -> re.Pattern[str]:
    """A pattern for folded text, in which Hangul syllables are decomposed."""
    return re.compile(unicodedata.normalize("NFKD", pattern))


YEAR = folded_pattern(f"^({_YEAR})$")
MONTH = folded_pattern(f"^({_MONTH})$")
QUARTER = folded_pattern(f"^({_QUARTER})$")
DAY = folded_pattern(f"^({_DAY})$")
DATE = folded_pattern(
    rf"^((observation|obs|ref|effective|time) ?)?({_DATE}|{_YEAR}|{_MONTH}|{_QUARTER}|{_DAY})( ?\d| \(.*\))?$"
)

#: Headers of the columns that tell the series of a long table apart.
KEY = re.compile(
    r"\b(series|serie|key|id|name|ticker|symbol|variable|indicator|instrument|vector|maturity|tenor|term|"
    r"country|geo|location|area|currency)\b"
)
#: Headers of a column of maturities, such as `Tenor` or `Days to maturity`.
MATURITY = re.compile(
    r"^((time|term|days?|weeks?|months?|years?|residual|remaining|to)\W*)*"
    r"(maturit(y|ies|e)|tenors?|term|(rest)?laufzeit|echeance|p[lr]azo|vade|dtm|ttm|days|weeks|months|years)"
    r"(\W*(in )?(days?|weeks?|months?|years?|yrs?|jahren?|gun|[dwmy]))?\W*$"
)
MATURITY_DATE = re.compile(r"maturit|matures|expir|redemption|falligkeit|echeance|vencim|vade")
#: Headers of the columns that describe a value and are not one.
FLAG = re.compile(r"\b(flags?|status|footnotes?|comments?|remarks?|decimals|mult|multiplier|id)$|^notes?$")
#: The first cell of a header row that describes the series and does not name them.
ATTRIBUTE = re.compile(
    r"\b(units?|einheit|multiplier|dimension|collection|source|frequency|currency|type|publication|"
    r"last update|seasonal|notes?|coupon freq|llp|convergence|ufr|alpha|cra|va)\b"
)
VALUE = re.compile(r"^(obs )?value$")
SUMMARY = re.compile(r"\b(total|sum|average|avg|mean|median|min(imum)?|max(imum)?|count|moyenne|media)\b")

MISSING = re.compile(
    r"[-.:*?/_x ]+|: ?[a-z]{1,3}|n[./ ]? ?[adcr]\.?|nan|nat|null|none|nil|missing|<na>|\\n"
    r"|#n/?[avd]\b.*|#[a-z/0]+[!?]|(not available|no data|(bank )?holiday|closed)"
)
