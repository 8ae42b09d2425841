"""Logs of charging sessions, and columns in other units than their fields'."""

import pytest

import dlmp
from tests.importers.files import lines, small_case

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CASE = small_case()
FILL = {"fill": {"bus": 2, "max_kw": 7}}
LOCAL, IN_UTC = "2026-07-15 08:10,2026-07-15 16:40", "2026-07-15 15:10,2026-07-15 23:40"


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (
            "TransactionId,UTCTransactionStart,UTCTransactionStop,ConnectedTime,ChargeTime,TotalEnergy",
            f"9,{IN_UTC},8.5,2,12.5",
        ),
        (
            "Station Name,Start Date,Start Time Zone,End Date,End Time Zone,Transaction Date (Pacific Time),"
            "Energy (kWh),GHG Savings (kg),Port Type",
            "A,7/15/2026 11:10,EDT,7/15/2026 19:40,EDT,7/15/2026 16:41,12.5,3,Level 2",
        ),
        (
            "Start_Date___Time,Start_Time_Zone,End_Date___Time,End_Time_Zone,Energy__kWh_",
            "7/15/2026 9:10,MDT,7/15/2026 17:40,MDT,12.5",
        ),
        (
            "ChargingEvent,CPID,StartDate,StartTime,EndDate,EndTime,Energy,Name",
            "9,A,2026-07-15,08:10:00,2026-07-15,16:40:00,12.5,Town",
        ),
        (
            "session_ID;User_type;Start_plugin;Start_plugin_hour;End_plugout;El_kWh;Duration_hours",
            "9;Private;15.07.2026 08:10;8;15.07.2026 16:40;12,5;8,5",
        ),
        ("sessionId,kwhTotal,dollars,created,ended,startTime,endTime,chargeTimeHrs", f"9,12.5,0,{LOCAL},8,16,8.5"),
        (
            "_id,connectionTime,disconnectTime,kWhDelivered,sessionID,timezone,kWhRequested",
            '5f,"Wed, 15 Jul 2026 15:10:00 GMT","Wed, 15 Jul 2026 23:40:00 GMT",12.5,9,America/Los_Angeles,20',
        ),
        ("Plug-in time,Plug-out time,Energy delivered (Wh),Driver", f"{LOCAL},12500,x"),
        ("Arrival (UTC),Departure (UTC),energy_wh,Driver", f"{IN_UTC},12500,x"),
        ("Date,Start,End,kWh,Cost", "2026-07-15,08:10,16:40,12.5,$3"),
        ("Connection Start,Connection End,Charged energy (kWh),Cost", f"{LOCAL},12.5,3"),
        ("start_datetime,end_datetime,charge_duration,energy_kwh,connector_id", f"{LOCAL},2,12.5,1"),
        ("arrive,depart,kWhDelivered,stationID", f"{LOCAL},12.5,1"),
        ("Ladebeginn;Ladeende;Energiemenge (kWh);Ladepunkt", "15.07.2026 08:10;15.07.2026 16:40;12,5;1"),
    ],
    ids=lambda text: text[:20],
)
def test_a_session_becomes_a_bid_and_the_other_columns_are_named(saved, header, row):
    case, reading = dlmp.import_table("bids", saved(lines(header, row)), CASE, **FILL)
    [bid] = case.bids
    assert (bid.type, bid.energy_kwh, bid.max_kw, bid.kva) == ("ev", 12.5, 7, 7)
    assert [f"{it.astimezone(CASE.horizon.zone):%F %R}" for it in (bid.arrive, bid.depart)] == LOCAL.split(",")
    assert reading.unused and all(f'"{header}"' in reading.warnings[0] for header in reading.unused)


def test_a_logs_date_is_that_of_its_times_of_day(saved):
    path = saved(lines("Date,Start,End,kWh", "2026-07-14,22:00,06:00,12.5"))
    [bid] = dlmp.import_bids(path, CASE, **FILL).bids
    assert [bid.arrive.isoformat(), bid.depart.isoformat()] == [
        "2026-07-14T22:00:00-07:00",
        "2026-07-15T06:00:00-07:00",
    ]


def test_unknown_names_are_given_with_flags(saved):
    path = saved(lines("in,out,amount,post", f"{LOCAL},12500,2"))
    columns = {"arrive": "in", "depart": "out", "energy_kwh": "amount", "bus": "post"}
    with pytest.raises(dlmp.InputError, match="--unit energy_kwh=Wh"):
        dlmp.import_bids(path, CASE, columns=columns, fill={"max_kw": 7})
    assert dlmp.import_bids(path, CASE, columns=columns, fill={"max_kw": 7}, unit="Wh").bids[0].energy_kwh == 12.5


@pytest.mark.parametrize(
    ("header", "cell", "title"),
    [
        *((header, 18400, "") for header in ("kw [W]", "kw (watts)", "P (W)", "load_w", "W")),
        *((header, 0.0184, "") for header in ("kw (MW)", "p_mw", "MW")),
        ("kw", 18.4, "Loads of 2026"),
    ],
)
def test_a_load_in_another_unit_is_converted(saved, header, cell, title):
    assert dlmp.import_loads(saved(lines(title, f"id,bus,{header}", f"mill,2,{cell}")), CASE).loads[0].kw == 18.4


@pytest.mark.parametrize(
    "text",
    [
        lines("id,bus,kw (kWh)", "a,2,1"),
        lines("id,bus,kw (hp)", "a,2,1"),
        lines("All values in W", "id,bus,kw", "a,2,1"),
        lines("id,bus,kw,unit", "a,2,1,W"),
    ],
    ids=range(4),
)
def test_a_load_in_a_doubtful_unit_is_refused(saved, text):
    with pytest.raises(dlmp.InputError, match="--un"):
        dlmp.import_loads(saved(text), CASE)


def test_each_field_of_a_bid_is_converted_to_its_own_unit(saved):
    header = "id,type,bus,available_kw (W),kva (VA),cost (ct/kWh)"
    [bid] = dlmp.import_bids(saved(lines(header, "roof,pv,2,7000,7500,2.5")), CASE).bids
    assert (bid.available_kw, bid.kva, bid.cost) == (7, 7.5, 25)
