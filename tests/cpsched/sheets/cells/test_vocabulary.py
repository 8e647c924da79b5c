"""Headings in people's own words, and the units in them."""

import pytest

from cpsched.sheets.cells.units import measure_of, split_unit
from cpsched.sheets.cells.vocabulary import DOUBTFUL
from cpsched.sheets.mapping.fields import CHANGEOVERS, JOBS, MACHINES
from cpsched.sheets.mapping.headings import match_heading


def field_of(heading, fields=JOBS):
    return next((field.name for rank, field in match_heading(heading, fields) if rank < DOUBTFUL), None)


MEANT = {
    "job": "Prod. Order|WO#|Work Order No.|work_order_id|OrderNumber|MO Number|Auftragsnr.|Auftrags-Nr|Nº de pedido|"
    "N° OF|Número da ordem|Numero ordine|Batch ID|Job #|Código de orden|Production Order Number",
    "product": "Item No.|Part #|SKU code|Material Number|Artikelnummer|Código de artículo|Codice articolo|ItemCode",
    "processing": "Std Hours|Est. Run Time (hrs)|Planned duration [h]|proc_time_min|DurationMinutes|Machine Hours|"
    "Bearbeitungszeit in Std.|Tiempo de proceso (min)|Durée (h)|Tempo di lavorazione|Duração (min)|Total hours|Run hrs",
    "quantity": "Qty|Order Qty.|Qty (pcs)|Quantity [kg]|Stückzahl|Stueckzahl|Cant.|Qté|Q.tà|planned_qty|Qty Required",
    "due": "Req. Date|Due Dt|dueDate|Need-by date|Promised Date|Fälligkeitsdatum|Fecha de Entrega|Date d'échéance|"
    "Data consegna|Data de entrega|Due date (dd/mm/yyyy)|Deadline|due_datetime|Requested delivery date",
    "deadline": "Must Finish By|Hard deadline|must_finish_by|Hard due date",
    "machine": "Work Ctr|Work Centre|WorkCenterID|Assigned machine|Arbeitsplatz|Centro de trabajo|Macchina|Resource ID",
    "setup": "Setup Hrs|Set-up (min)|Rüstzeit [min]|Tiempo de preparación|Temps de réglage|setup_minutes",
    "after": "Predecessors|Depends on|After order|Predecessor ID|Vorgänger",
    "tool": "Mold|Mould No.|Tool ID|Werkzeug|Molde|Stampo",
    "family": "Product Family|Rüstfamilie|Famille|Família|Famiglia|family_id",
    "pauses": "May pause?|Interruptible (Y/N)",
}


@pytest.mark.parametrize("field", MEANT)
def test_headings(field):
    found = {heading: field_of(heading) for heading in MEANT[field].split("|")}
    assert found == dict.fromkeys(found, field)


def test_headings_that_mean_nothing_to_a_plan():
    others = "Order date|Customer|Notes|Description|Cost per hour|Labor rate ($/h)|Hours per day|"
    others += "Lead time|Start date|Created on|Duration (weeks)|Actual hours|Scrap qty|Order type|Setup cost"
    assert [heading for heading in others.split("|") if field_of(heading)] == []


def test_the_headings_of_changeovers_and_machines():
    for heading in ("From Part No", "product_from", "Von Artikel", "Producto origen", "Previous SKU", "De la famille"):
        assert field_of(heading, CHANGEOVERS) == "from", heading
    assert field_of("Speed (pcs/h)", MACHINES) == "rate"


@pytest.mark.parametrize(
    ("text", "measure"),
    [
        ("Rate (pcs/h)", "pcs/hour"),
        ("units_per_hour", "units/hour"),
        ("UnitsPerMinute", "units/minute"),
        ("Leistung [Stk/Std]", "stk/hour"),
        ("Piezas por hora", "piezas/hour"),
        ("Pièces à l'heure", "pieces/hour"),
        ("Pezzi all'ora", "pezzi/hour"),
        ("Speed m/min", "m/minute"),
        ("t/h", "t/hour"),
        ("UPH", "pcs/hour"),
        ("Pieces per shift", "pieces/shift"),
        ("sec/pc", "second/pc"),
        ("Run time per unit (min)", "minute/unit"),
        ("Hours per 1,000 pcs", "hour/1000 pcs"),
        ("h/100", "hour/100 pcs"),
        ("Minuten je Stück", "minute/stuck"),
        ("Std/100 Stk", "hour/100 stk"),
        ("min/m", "minute/m"),
        ("Time per piece", "time unit/piece"),
    ],
)
def test_measures(text, measure):
    assert str(measure_of(text)) == measure


def test_std_is_hours_in_german_and_standard_in_english():
    assert [split_unit(text)[1] for text in ("Dauer (Std)", "Std time", "Std minutes")] == ["hour", None, "minute"]
