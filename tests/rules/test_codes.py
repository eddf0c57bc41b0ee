import pytest
from msgspec.structs import replace

from rules.codes import code_faults
from tests.harness import WIND_ONLY


def faults(**codes):
    return " ".join(code_faults(replace(WIND_ONLY, **codes)))


@pytest.mark.parametrize(
    "code", ["10YAT-APG------L", "10YDE-VE-------2", "10YCZ-CEPS-----N", "10Y1001A1001A83F"]
)
def test_a_published_area_code_passes_and_no_single_slip_in_it_does(code):
    assert faults(area_eic=code) == ""
    assert all(faults(area_eic=f"{code[:place]}Q{code[place + 1 :]}") for place in range(16))


@pytest.mark.parametrize(
    ("codes", "said"),
    [
        ({"party_eic": "10YAT-APG------L"}, "third character must be X"),
        ({"area_eic": "10X1001A1001A450"}, "third character must be Y"),
        ({"area_eic": "10YAT-APG-----L"}, "16 capitals"),
        ({"area_eic": "10YAT-APG------L\n"}, "16 capitals"),
        ({"area_eic": "10YAT-AGP------L"}, "mistyped"),
        ({"entity_code": "-A1"}, "no entity code"),
        ({"entity_code": "A > B"}, "no entity code"),
    ],
)
def test_a_wrong_code_is_told_why(codes, said):
    assert said in faults(**codes)
