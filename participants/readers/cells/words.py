"""What the names in a file say, in the languages that grid operators publish in."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import TypeVar

from participants.readers.cells.units import UNIT_IN_NAME, unit_in
from participants.readers.errors import InputError, listed, quoted
from participants.readers.layout import Label
from participants.readers.roles import Role
from rules.record import Resource

_Meaning = TypeVar("_Meaning")

_WORD_BREAK = re.compile(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")


def _any_of(alternatives: str) -> re.Pattern[str]:
    """Whole words. A `*` stands for the rest of a word, and a `_` for a gap that may be left out."""
    pattern = "|".join(alternatives.split()).replace("*", r"\w*").replace("_", " ?")
    return re.compile(rf"\b(?:{pattern})\b")


RESOURCE_WORDS: dict[Resource, re.Pattern[str]] = {
    "solar": _any_of(
        r"sol[ae]r* solaire* pv\d? [fp]h?otovolt* fotowolt* sol solceller solkraft* zon zonne* aurinko* "
        r"sonne soncn* saules paikese* naperomu* gunes fve pvpp b16 pvgr stppf "
        r"φωτοβολτ* солн* сэс *太陽光* *光伏* *태양광*"
    ),
    "wind": _any_of(
        r"wind(?!ow|y\b|sor)* (?:on|off)shorewind* wnd eoli* vind* tuuli* wiatr* vte b1[89] stwpf ruzgar* "
        r"tuule* vejo szeleromu* vetrn* vjetr* vjetar vento viento wpp αιολικ* "
        r"ветр* вэс *風力* *风电* *风力* *풍력*"
    ),
    "load": _any_of(
        r"load demand demanda last(?=$|_prognose|_ist) netzlast consum* consommation verbrauch carga carico forbrug"
    ),
}
ROLE_WORDS: dict[Role, re.Pattern[str]] = {
    "forecast": _any_of(
        "forecast* fcst fc fcast predict* *prognos* progno[zs]* previs* prevu* pronost* *vorhersage* "
        "*ennuste voorspel* day_ahead intraday expected stwpf stppf прогноз* *予測* *预测*"
    ),
    "actual": _any_of(
        "actuals? measured metered observed reali[sz]ed realis[ei]* real(?!_time) ist istwert* tatsachlich* "
        "hochrechnung gemessen* gemeten mesure* medid[ao] outturn consuntivo факт* *実績* *实际*"
    ),
}
LABEL_WORDS: dict[Label, re.Pattern[str]] = {
    "start": _any_of(
        "start* *start *starttime begin* hb from von anfang debut inicio desde inizio fra od van alku* "
        "(?:valid|date|time)from"
    ),
    "end": _any_of(
        "end ends ending ended ende endtime *(?:interval|period|hour)end* he to until bis fin hasta fine til tot "
        "end(?:date*|zeit*) *(?:intervall|perioden)ende stop eind* slut* lopetus* paattymis* "
        "(?:valid|date|time)to settlement_date interval_date_time"
    ),
}
_HELD_BACK = "held_back hold_back withheld"
_SPEED = "*speed* *spd *geschwindigkeit vitesse veloci* *hastighe[dt] *snelheid *nopeus predkosc"
_ELECTRICAL = "reactive apparent *blindleistung voltage *spannung"
NOT_OUTPUT = _any_of(_HELD_BACK)
NOT_POWER = _any_of(
    f"{_HELD_BACK} "
    r"capacit* capab* capacidad kapazit* install* nameplate rated [kmg]wp cap avail* potential* possible hsl "
    r"limit* set_point curtail* abregel* *制御* *抑制* spill* loss* non(?=_wind|_solar) "
    r"percent* perc pct share ratio factor cf p_u per_unit normali[sz]ed tch tco taux anteil "
    r"price* preis* prix precio cost* revenue eur usd gbp gusts? "
    f"{_SPEED} {_ELECTRICAL} "
    r"dir direction *richtung m_s km_h kph knots mph mps w?m_2 irradia* radiation ghi dni zenith azimuth "
    r"elevation angle temp temperature error* *fehler dev deviation diff* delta mae rmse bias std sigma ramp "
    r"cumul* reserves? current(?!_forecast) (?<!\d\s)min max minimum maximum "
    r"(?:low|high)(?=$|\s(?:forecast|case|estimate|bound|scenario)) lower upper band confidence quantile percentile "
    r"p_?\d\d? q\d\d? poe_?\d\d estimate_?\d\d wgrpp pvgrpp [km]var* kv id code count flag status quality"
)
VALUE = _any_of(
    "values? val quantity power generation gen output production energy valor valeur wert leistung"
)
PRICE = _any_of("price* *preis* prix precio prezzo preco prijs *pris hinta cena lmp lbmp rrp spp eur usd gbp")
TOTAL = _any_of(
    "totals? totale totaal totalt totaux subtotal sum summe suma somme soma gesamt* insgesamt razem celkem "
    "yhteensa итого всего 合計 合计 总计 합계"
)
WHOLE = _any_of(
    "all grand overall aggregate* combined system wide national grid fleet portfolio farms plants of and und on"
)
OTHER_SOURCE = _any_of(
    "h[iy]dr[oa]* water wasser* bio* geotherm* nuclear gas coal oil diesel batter* bess storage *speicher "
    "others? sonstige* autres? otr[ao]s"
)
REGISTER = _any_of(
    "cumul* accumul* kumul* counter register lifetime meter_readings? *zae?hlerstand* odometer"
)
MULTIPLIER = _any_of(
    r"(?<!loss\s)(?<!price\s)(?:multipli(?:er|[ck]ator|cador|cateur)|multiplying_factor|scal(?:e|ing)_factor|"
    r"(?:meter|billing)_(?:constant|factor)|(?:ct|pt|vt|transformer)_ratio|wandler(?:faktor|konstante)|\w*倍率)$"
)
COUNT = _any_of(
    "number num no nr nb qty count* anzahl nombre numero turbines wtgs wecs inverters strings panels modules "
    "machines anlagen eoliennes aerogeneradores online running operating offline stopped faulted alarms? hours"
)
SERIAL = _any_of(
    "id ids code number num no nr count* index idx seq* pos position group version revision rank row"
)
LONGER_SPAN = _any_of(
    "daily today yesterday (?:per|of|total|this)_(?:day|week|month|year) (?:day|week|month|year)_(?:total|sum|energy|"
    "yield) weekly monthly yearly annual [ymw]td to_date so_far e_day tages* monats* jahres* heute diari[ao] journali*"
)
WEATHER = _any_of(
    "temp temperatur* humid* rh *feuchte pressure luftdruck irradia* radiation *strahlung ghi dni dhi poa cloud* "
    "rain* precip* snow* dew* gusts? weather visibility direction ambient"
)
SPEED = _any_of(f"{_SPEED} m_s km_h kph knots mph mps")
INSTRUMENT = _any_of(f"{_SPEED} {_ELECTRICAL} irradia* poa [ad]c pitch nacelle rotor inverter")
PLANT = _any_of(
    "plant* farm park parque unit duid generator station asset site turbine inverter facility resource "
    "central* usina anlage* kraftwerk impianto"
)
AUCTION = _any_of("auction* auktion* sequence session market_(?:run|type)* market$ contract_type")
CURRENCY = _any_of("currenc* ccy wahrung devise moneda valuta")
STEP = _any_of("interval* step resolution period granularity freq* time_step")
LEAD = _any_of("lead* horizon")
SUMMARY = _any_of("average avg mean min max minimum maximum peak count mittel* durchschnitt moyenne media")
DAY_AHEAD = _any_of("day_ahead da dam [dj]_1 vortag*")
OTHER_HORIZON = _any_of(r"intra_day id current recent latest week* \d*hours?")
ONSHORE = _any_of("on_shore* terrestre land")
OFFSHORE = _any_of("off_shore* mer marina see")
PLACE = _any_of(
    "region* area zone site plant farm park hub node unit duid name tag location respondent type version revision"
)
REMARK = _any_of("id mrid uuid file* status quality comment* remark* note* source user")
QUALITY = _any_of("qualit(?:y|ies|e|a|at|aet) qual qc qds calidad gute status statuscode estado validity")
FLAG = _any_of("flags? qflag")
GOOD = _any_of("good isgood ok valid isvalid gut gultig bon valide bueno valido")
BAD = _any_of(
    "bad invalid not_valid suspect questionable uncertain doubtful stale substituted overrid* fail(?:ed|ure)? "
    "fault (?<!forecast\\s)error schlecht ungultig mauvais invalide invalido"
)

TIME = _any_of(
    "*time* *date* datum dt ts day tag jour dia data fecha *zeit* hour* heure* hora* ora tid tijd mtu "
    "period* interval* epoch unix utc gmt start end"
)
HOUR = _any_of("hour* hr he hb h stunde* std heures? horas? ora uur godz* hodina tunti time timme час")
PERIOD = _any_of(
    "period* settlementperiod sp interval* position pos block slot isp ptu pte quarter* viertelstunde half_hour* hh"
)
MINUTE = _any_of("minutes? min minuto")
CALENDAR = (
    _any_of("year yr jahr annee ano anno"),
    _any_of("month monat mois mes mese"),
    _any_of("day tag jour dia giorno"),
)
ISSUE = _any_of(
    "issue* creat* publi* evaluated run runtime updat* *changed modified vintage generated exported init* "
    "reference origin base_time as_of posted version erstell* retrieved fetched made"
)
DELIVERY = _any_of("valid* target delivery interval* period*")
ZONE = _any_of("time_zone tz zeitzone offset fuseau")
UTC_OFFSET = _any_of(
    "(?:utc|gmt|tz|zone|timezone)_offset* offset_(?:from|to)?_(?:utc|gmt) time_zone$ tz$ zeitzone$"
)
DAYLIGHT = _any_of("dst* *dst daylight repeat* sommerzeit summer")
FIGURES = _any_of("values figures data werte angaben valeurs valores")
UNIT = _any_of("units? uom einheit unite unidad")

_OURS = f"(?:{RESOURCE_WORDS['solar'].pattern}|{RESOURCE_WORDS['wind'].pattern})"
_AND = r"(?: \w+)? (?:and|plus|with|incl\w*|und|et|y|e|en|og|och) (?:\w+ )?"
_JOINED = re.compile(
    f"{_OURS}{_AND}{OTHER_SOURCE.pattern}|{OTHER_SOURCE.pattern} (?:and|plus|und|et|y|e) {_OURS}"
)


@lru_cache(maxsize=4096)
def words(name: str) -> str:
    """A name as plain words without its unit: `ÉolienForecast_MW` gives `eolien forecast`."""
    spaced = _WORD_BREAK.sub(" ", UNIT_IN_NAME.sub(" ", name[:300])).replace("%", " percent ")
    # In capitals it is a fuel code, and otherwise a day of the week.
    return plain(re.sub(r"\bSUN\b", "solar", spaced))


def plain(text: str) -> str:
    """Without case, accents or punctuation."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    bare = unicodedata.normalize("NFC", "".join(each for each in letters if not unicodedata.combining(each)))
    return " ".join(re.findall(r"[^\W_]+", bare))


def says(name: str, pattern: re.Pattern[str]) -> bool:
    # Letter case can break a word in the wrong place, as in `wInd`.
    return bool(pattern.search(words(name)) or pattern.search(words(name.lower())))


def meanings(name: str, vocabulary: Mapping[_Meaning, re.Pattern[str]]) -> list[_Meaning]:
    return [meaning for meaning, pattern in vocabulary.items() if says(name, pattern)]


def meaning(name: str, vocabulary: Mapping[_Meaning, re.Pattern[str]]) -> _Meaning | None:
    """What a name says, unless it says several things."""
    found = meanings(name, vocabulary)
    return found[0] if len(found) == 1 else None


def joins_sources(name: str) -> bool:
    """Whether solar or wind is lumped with something else, as in `Wind + hydro` but not `Coal Creek wind`."""
    return bool(_JOINED.search(words(re.sub(r"[+&]|(?<=\w)/(?=\w)", " and ", name))))


def names_values(name: str) -> bool:
    """Whether a name is that of a quantity, as against an id, a time or a place."""
    return bool(unit_in(name) or says(name, VALUE) or meanings(name, RESOURCE_WORDS))


def is_total(cell: str) -> bool:
    return len(cell) < 40 and (says(cell, TOTAL) or says(cell, SUMMARY))


def matching(wanted: str, names: Sequence[str]) -> list[int]:
    """The positions of the names that a user may mean: by whole name, number from 1, or part."""
    key = plain(wanted)
    if same := [at for at, name in enumerate(names) if name.casefold() == wanted.strip().casefold()]:
        return [at for at in same if names[at] == wanted.strip()] or same
    if wanted.isascii() and wanted.isdigit() and len(wanted) < 6 and 1 <= int(wanted) <= len(names):
        return [int(wanted) - 1]
    keys = [plain(name) for name in names] if key else []
    found = [at for at, each in enumerate(keys) if key in each]
    # `Active power` is not meant as a part of `Reactive power`.
    return (
        [at for at in found if keys[at] == key]
        or [at for at in found if f" {key}" in f" {keys[at]}" or f" {key}" in f" {words(names[at])}"]
        or found
    )


def only_match(wanted: str, names: Sequence[str], source: str, option: str) -> int:
    found = matching(wanted, names)
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(
            f"{source}: {option} {quoted(wanted)} fits {listed(names[at] for at in found)}; "
            f"give more of the name, or its number ({', '.join(str(at + 1) for at in found[:8])})"
        )
    raise InputError(f"{source}: {option} {quoted(wanted)} fits nothing; choose from {listed(names)}")


def pairs(conditions: tuple[str, ...], option: str, example: str) -> list[tuple[str, str]]:
    """Each COL=VALUE as its column and its value."""
    for each in conditions:
        if "=" not in each:
            raise InputError(f"{option} {quoted(each)} must be COL=VALUE, like {example}")
    return [(name, value.strip()) for name, _, value in (each.partition("=") for each in conditions)]
