"""Made-up values in layouts like those of grid operators and vendors."""

import json

import pytest

LAYOUTS = {
    "regions, newest first, with bands and capacity": (
        "Datetime;Resolution code;Region;Measured & Upscaled;Most recent forecast;"
        "Most recent P10;Monitored capacity;Load factor\n"
        "2025-07-01T12:15:00+02:00;PT15M;Belgium;7;2;0.5;900;0.1\n2025-07-01T12:15:00+02:00;PT15M;Namur;3;1;0.5;90;0.1\n"
        "2025-07-01T12:00:00+02:00;PT15M;Belgium;7;1;0.5;900;0.1\n2025-07-01T12:00:00+02:00;PT15M;Namur;3;1;0.5;90;0.1\n",
        {"wind": "Most recent forecast", "where": "Region=Belgium"},
    ),
    "tabs in Latin-1, a total beside its parts, a disclaimer": (
        "Périmètre\tNature\tDate\tHeures\tConsommation\tPrévision J-1\t"
        "Eolien\tSolaire\tEolien terrestre\tEolien offshore\n"
        "France\tDonnées temps réel\t2025-07-01\t12:00\t500\t510\t1\t9\t1\t0\t\n"
        "France\tDonnées temps réel\t2025-07-01\t12:15\t500\t510\t2\t9\t1\t1\t\n"
        "L'éditeur ne répond pas de l'usage de ces données, fournies le 01/07/2025.\n".encode("cp1252"),
        {"tz": "Europe/Paris"},
    ),
    "an indicator named in its rows": (
        "id;name;geoid;geoname;value;datetime\n"
        "541;Previsión de la producción eólica;;;1;2025-07-01T12:00:00+02:00\n"
        "541;Previsión de la producción eólica;;;2;2025-07-01T13:00:00+02:00\n",
        {},
    ),
    "settlement periods beside their ends in GMT": (
        "DATE_GMT,TIME_GMT,SETTLEMENT_DATE,SETTLEMENT_PERIOD,EMBEDDED_WIND_FORECAST,EMBEDDED_WIND_CAPACITY\n"
        "2025-07-01T00:00:00Z,10:30,2025-07-01T00:00:00Z,23,1,6000\n2025-07-01T00:00:00Z,11:00,2025-07-01T00:00:00Z,24,2,6000\n",
        {},
    ),
    "settlement periods alone": (
        "SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND,EMBEDDED_WIND_GENERATION\n01-JUL-2025,23,200,1\n01-JUL-2025,24,200,2\n",
        {"tz": "Europe/London"},
    ),
    "records with a publishing time": (
        json.dumps(
            {
                "metadata": {"datasets": ["DGWS"]},
                "data": [
                    {
                        "publishTime": "2025-06-30T16:45:03Z",
                        "processType": "Day ahead",
                        "businessType": "Wind generation",
                        "psrType": kind,
                        "startTime": f"2025-07-01T10:{30 * at:02}:00Z",
                        "settlementDate": "2025-07-01",
                        "settlementPeriod": 23 + at,
                        "quantity": (at + 1) / 2,
                    }
                    for at in (0, 1)
                    for kind in ("Wind Onshore", "Wind Offshore")
                ],
            }
        ),
        {},
    ),
    "UTC and local hours, with several horizons": (
        "HourUTC;HourDK;PriceArea;ForecastType;ForecastDayAhead;Forecast5Hour;ForecastCurrent;TimestampUTC\n"
        "2025-07-01 11:00;2025-07-01 13:00;DK1;Onshore Wind;2,000000;7;7;2025-07-01 11:49\n"
        "2025-07-01 11:00;2025-07-01 13:00;DK1;Solar;9,500000;7;7;2025-07-01 11:49\n"
        "2025-07-01 10:00;2025-07-01 12:00;DK1;Onshore Wind;1,000000;7;7;2025-07-01 10:49\n",
        {},
    ),
    "record types, with a header record and a trailer": (
        "C,SYSTEM,REPORT,OPERATOR,PUBLIC,2025/07/02,04:10:00,0000000123,,0000000123\n"
        "I,DISPATCH,UNIT_SCADA,1,SETTLEMENTDATE,DUID,SCADAVALUE,LASTCHANGED\n"
        'D,DISPATCH,UNIT_SCADA,1,"2025/07/01 20:05:00",HILL1,1,"2025/07/01 20:00:12"\n'
        'D,DISPATCH,UNIT_SCADA,1,"2025/07/01 20:05:00",LAKE1,9,"2025/07/01 20:00:12"\n'
        'D,DISPATCH,UNIT_SCADA,1,"2025/07/01 20:10:00",HILL1,2,"2025/07/01 20:05:11"\n'
        'C,"END OF REPORT",6\n',
        {"tz": "Australia/Brisbane", "label": "end", "wind": "SCADAVALUE", "where": "DUID=HILL1"},
    ),
    "hours across, with capability beside output": (
        "\\\\Output Report,,,\n\\\\Created at 2025-07-02 06:00:00,,,\n"
        f"Delivery Date,Generator,Fuel Type,Measurement,{','.join(f'Hour {hour}' for hour in range(1, 25))}\n"
        f"2025-07-01,HILL,WIND,Available Capacity{',99' * 24},\n2025-07-01,HILL,WIND,Output,,,,,,1,2{',' * 18}\n",
        {"tz": "Etc/GMT+5"},
    ),
    "local and GMT ends, forecast and actual": (
        "Interval,GMTIntervalEnd,Wind Forecast MW,Actual Wind MW\n"
        "07/01/2025 06:00:00,07/01/2025 11:00:00,1,7\n07/01/2025 07:00:00,07/01/2025 12:00:00,2,\n",
        {"date_order": "mdy"},
    ),
    "a column of zones and one of fuels": (
        "Time Stamp,Time Zone,Fuel Category,Gen MW\n07/01/2025 06:05:00,EDT,Wind,1\n07/01/2025 06:05:00,EDT,Hydro,9\n"
        "07/01/2025 06:10:00,EDT,Wind,2\n07/01/2025 06:10:00,EDT,Hydro,9\n",
        {"date_order": "mdy", "label": "end"},
    ),
    "hour numbers with local and UTC ends": (
        "Authority,Data Date,Hour Number,Local Time at End of Hour,UTC Time at End of Hour,Demand Forecast (MW),"
        "Demand (MW),Net Generation (MW) from Wind,Net Generation (MW) from Wind (Imputed)\n"
        'A,07/01/2025,6,07/01/2025 6:00:00 AM,07/01/2025 11:00:00 AM,"1,200","1,210",1,\n'
        'A,07/01/2025,7,07/01/2025 7:00:00 AM,07/01/2025 12:00:00 PM,"1,300","1,310",2,\n',
        {"date_order": "mdy", "role": "actual", "decimal": "point"},
    ),
    "starts and ends in two zones": (
        "Start time UTC,End time UTC,Start time UTC+03:00,End time UTC+03:00,Wind power generation - hourly data\n"
        "2025-07-01 10:00:00,2025-07-01 11:00:00,2025-07-01 13:00:00,2025-07-01 14:00:00,1\n"
        "2025-07-01 11:00:00,2025-07-01 12:00:00,2025-07-01 14:00:00,2025-07-01 15:00:00,2\n",
        {},
    ),
    "gigawatts by source, with the filters below": (
        "Date;Actual Generation [GW];Primary Source\n01/07/2025 12:00:00;0,001;Wind\n01/07/2025 12:00:00;9,5;Thermal\n"
        "01/07/2025 13:00:00;0,002;Wind\nApplied filters: Date is on or after 01/07/2025;;\n",
        {"tz": "Europe/Rome", "date_order": "dmy"},
    ),
    "types in rows, with consumption beside output": (
        "DateTime\tProductionType\tActualGenerationOutput\tActualConsumption\tUpdateTime\n"
        "2025-07-01 10:00:00.000\tWind Onshore\t1\t0.2\t2025-07-02 03:11:12\n"
        "2025-07-01 11:00:00.000\tWind Onshore\t2\t0.2\t2025-07-02 04:11:12\n",
        {"tz": "UTC"},
    ),
    "records between a header and a trailer, with no names": (
        "HDR,GENERATION BY FUEL\n"
        + "".join(
            f"FUEL,20250701,{period},500,{ {23: 1, 24: 2}.get(period, '') }\n" for period in range(1, 49)
        )
        + "FTR,48\n",
        {"tz": "Europe/London", "wind": "5"},
    ),
    "a historian's tags": (
        "Tag,Timestamp,Value,UOM,Status\nHILL.P,01-Jul-25 10:00:00,1000,kW,Good\nHILL.V,01-Jul-25 10:00:00,33,kV,Good\n"
        "HILL.P,01-Jul-25 10:10:00,2000,kW,Good\nHILL.P,01-Jul-25 10:20:00,I/O Timeout,kW,Bad\n",
        {"tz": "UTC", "wind": "HILL.P"},
    ),
    "a zone for each end, and a time in a column's name": (
        "Datum;von;Zeitzone von;bis;Zeitzone bis;8:00 Uhr Prognose [MW];Online Hochrechnung [MW]\n"
        "01.07.2025;12:00;CEST;12:15;CEST;1,000;7,25\n01.07.2025;12:15;CEST;12:30;CEST;2,000;7,5\n",
        {"wind": "Prognose"},
    ),
    "record types, with several tables": (
        "C,SYSTEM,REPORT,OPERATOR,PUBLIC,2025/07/02,04:10:00,0000000123\n"
        'I,RUN,CASE,2,SETTLEMENTDATE,COST\nD,RUN,CASE,2,"2025/07/01 20:05:00",-5\n'
        "I,RUN,REGION,8,SETTLEMENTDATE,REGIONID,DEMAND,WIND_UIGF,LASTCHANGED\n"
        'D,RUN,REGION,8,"2025/07/01 20:05:00",A1,700,1,"2025/07/01 20:00:19"\n'
        'D,RUN,REGION,8,"2025/07/01 20:10:00",A1,700,2,"2025/07/01 20:05:19"\n'
        'C,"END OF REPORT",7\n',
        {"tz": "UTC+10"},
    ),
    "the document's own start and end above its rows": (
        '{"name": "Wind", "start": "20180701T08Z", "end": "20250701T11Z", '
        '"data": [["20250701T11Z", 2], ["20250701T10Z", 1]]}',
        {},
    ),
    "a document type that names both resources": (
        "Document Type,Resource Type,Time,Quantity\nWind and solar forecast,Solar,2025-07-01T10:00Z,9\n"
        "Wind and solar forecast,Wind,2025-07-01T10:00Z,1\nWind and solar forecast,Wind,2025-07-01T10:30Z,2\n",
        {},
    ),
    "a time for actuals that stops before that for forecasts": (
        "ActualTimeEST,ActualWind,ForecastTimeEST,ForecastWind\n2025-07-01 04:00,7,2025-07-01 04:00,\n"
        "2025-07-01 05:00,7,2025-07-01 05:00,1\n,,2025-07-01 06:00,2\n",
        {},
    ),
    "ends beside ranges": (
        "day,range_utc,time_utc,wind\n2025-07-01,10:00 - 10:15,2025-07-01 10:15,1\n"
        "2025-07-01,10:15 - 10:30,2025-07-01 10:30,2\n",
        {},
    ),
    "names of the columns after the rows": (
        '{"data": [["2025-07-01T10:00Z", 1], ["2025-07-01T10:30Z", 2]], "meta": ["time", "wind_mw"]}',
        {},
    ),
    "a start, a step and a list": (
        '{"start": "2025-07-01T12:00+02:00", "step": "PT15M", "wind": [1, 2]}',
        {},
    ),
    "a date above each day's rows": (
        "MTU (UTC),Wind\n30.06.2025,\n23:00 - 00:00,\n01.07.2025,\n10:00 - 11:00,1\n11:00 - 12:00,2\n",
        {},
    ),
    "each row saved as one cell": (
        '"time;""wind"""\r\n"2025-07-01T10:00Z;1"\r\n"2025-07-01T11:00Z;2"\r\n',
        {},
    ),
    "as many titles as rows, one with a date": (
        "Unidades: MW\nAcedido em: 02/07/2025 10:00\nData e Hora;Eólica\n2025-07-01 11:00;1\n2025-07-01 11:15;2\n",
        {"tz": "Europe/Lisbon"},
    ),
    "one side's forecast without a horizon": (
        "time,Onshore wind forecast,Offshore wind DA forecast\n2025-07-01T10:00Z,0.5,0.5\n2025-07-01T11:00Z,1,1\n",
        {},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_series(shown, layout):
    content, options = LAYOUTS[layout]
    assert shown(content, **options) == ("2025-07-01 10:00", [1, 2])
