"""Redo a working from its words alone, as an accountant would. It knows nothing of the rules."""

import re
from decimal import Decimal

_NUMBER = r"−?\d[\d,]*(?:\.\d+)?"
_SUM = re.compile(rf".*: (?P<sum>[^:]+) = (?P<result>{_NUMBER})(?P<unit> MWh| MW| per MW.*)?")
# A share, or a product that the rules cut off, may be one of the ledger's units out.
_LEEWAY = {" MW": Decimal("0.001"), " MWh": Decimal("0.000001")}
_HALF_A_CENT = Decimal("0.005")


def number(text):
    return Decimal(text.replace("−", "-").replace(",", ""))


def figures_in(text):
    return [abs(number(each)) for each in re.findall(r"\d+(?:,\d{3})*(?:\.\d+)?", text)]


def keyed_in(sum_text):
    """Words and units are left out."""
    keys = re.findall(r"\d+(?:,\d{3})*(?:\.\d+)?%?|\b(?:max|min)\(|[−+×÷(),]", sum_text)
    signs = {"−": "-", "×": "*", "÷": "/"}
    formula = " ".join(
        f"(D('{number(key.rstrip('%'))}') / {100 if '%' in key else 1})"
        if key[0].isdigit()
        else signs.get(key, key)
        for key in keys
    )
    return eval(formula, {"D": Decimal})


def redo(line, member):
    """Every sum must come out, and the last must be the line's amount. Returns how many there were."""
    sums = [(place, found) for place, step in enumerate(line.working) if (found := _SUM.fullmatch(step))]
    assert len(sums) == sum(" = " in step for step in line.working), line.working
    for _, found in sums:
        leeway = _LEEWAY.get(found["unit"], _HALF_A_CENT)
        assert abs(keyed_in(found["sum"]) - number(found["result"])) <= leeway, found[0]
    last = line.working[-1]
    assert figures_in(last)[-1] == abs(line.amount), line.working
    if line.amount:
        assert re.search(
            f"{member} ({'pays|gives back' if line.amount < 0 else 'receives|gets back'})", last
        ), last
    if line.energy_mwh:
        # Neither factor of the amount may come from nowhere.
        place, product = [each for each in sums if "MWh ×" in each[1]["sum"] and not each[1]["unit"]][-1]
        assert figures_in(product["sum"]) == [abs(line.energy_mwh), abs(line.price)]
        for factor, unit in ((line.energy_mwh, " MWh"), (line.price, " per MW")):
            before = " ".join(line.working[:place])
            assert abs(factor) in [
                abs(number(each)) for each in re.findall(f"[=:s] ({_NUMBER}){unit}", before)
            ], before
    return len(sums)
