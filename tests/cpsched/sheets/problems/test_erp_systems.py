"""Made-up exports with the field names of five ERP systems.

In each, an order for 100 shafts has 20 done on the saw. The rest take 0.5 minutes each there, after a setup of 10; then
all take 2 minutes each on the lathe, after 30. Another order is finished.
"""

import pytest

from tests.support.spreadsheets import book

EXPORTS = {
    "SAP": (
        {
            "Order headers": "Order|Material Number|Material description|Order quantity (GMEIN)|"
            "Unit of measure (=GMEIN)|"
            "Basic finish date|System Status / 1000|SHAFT|Shaft 20 mm|100|PC|02.03.2027|REL PRT PCNF / "
            "1001|SHAFT|Shaft 20 mm|50|PC|26.02.2027|REL CNF DLV TECO",
            "Operations": "Order|Operation/Activity|Work center|Operation short text|Operation Quantity (MEINH)|"
            "Confirmed yield (MEINH)|Base Quantity|Setup|Unit|Machine time|Unit / "
            "1000|0010|Saw|Cut to length|100|20|100|10|MIN|50|MIN / 1000|0020|Lathe|Turn|100|0|30|0,5|H|1|H / "
            "1001|0010|Saw|Cut to length|50|50|100|10|MIN|50|MIN",
        },
        ["due=Basic finish date"],
    ),
    "Business Central": (
        {
            "Released Production Orders": "No.|Description|Source No.|Routing No.|Quantity|Due Date|Status / "
            "1000|Shaft|SHAFT|R1|100|2027-03-02|Released / 1001|Shaft|SHAFT|R1|50|2027-02-26|Finished",
            "Prod. Order Routing": "Prod. Order No.|Operation No.|Work Center No.|Description|Setup Time|Run Time|"
            "Input Quantity|Finished Quantity|Setup Time Unit of Meas. Code|Run Time Unit of Meas. Code|"
            "Routing Status / "
            "1000|10|Saw|Cut|10|0.5|100|20|MINUTES|MINUTES|In Progress / "
            "1000|20|Lathe|Turn|0.5|2|100|0|HOURS|MINUTES|Planned",
        },
        ["piece time=Run Time"],
    ),
    "Odoo": (
        {
            "mrp.workorder": "Manufacturing Order|Work Order|Work Center|Product|Original Production Quantity|"
            "Quantity Done|Setup Time|Expected Duration|Deadline|Status / "
            "1000|Cut|Saw|SHAFT|100|20|10:00|50:00|2027-03-02|In Progress / "
            "1000|Turn|Lathe|SHAFT|100|0|30:00|200:00|2027-03-02|Waiting for another WO / "
            "1001|Cut|Saw|SHAFT|50|50|10:00|25:00|2027-02-26|Done"
        },
        ["job=Manufacturing Order", "mm:ss"],
    ),
    "ERPNext": (
        {
            "Work Order": "ID|Item To Manufacture|Qty To Manufacture|Expected Delivery Date|Status|"
            "Sequence ID (Operations)|"
            "Operation (Operations)|Workstation (Operations)|Setup time (Operations)|Time (Operations)|"
            "Completed Qty (Operations)|Hour Rate (Operations) / "
            "1000|SHAFT|100|2027-03-02|In Process|1|Cut|Saw|10|50|20|40 / |||||2|Turn|Lathe|30|200|0|60 / "
            "1001|SHAFT|50|2027-02-26|Completed|1|Cut|Saw|10|25|50|40 / |||||2|Turn|Lathe|30|100|0|60"
        },
        [],
    ),
    "Epicor": (
        {
            "BAQ": "JobHead_JobNum|JobHead_PartNum|JobHead_ReqDueDate|JobOper_AssemblySeq|JobOper_OprSeq|"
            "JobOper_OpCode|"
            "JobOpDtl_ResourceID|JobOper_RunQty|JobOper_QtyCompleted|JobOper_EstSetHours|JobOper_ProdStandard|"
            "JobOper_StdFormat|JobOper_StdBasis|JobOper_OpComplete / "
            "1000|SHAFT|2027-03-02|0|10|CUT|Saw|100|20|0.166666666666667|120|PH|E|False / "
            "1000|SHAFT|2027-03-02|0|20|TURN|Lathe|100|0|0.5|200|MP|C|False / "
            "1001|SHAFT|2027-02-26|0|10|CUT|Saw|50|50|0.2|120|PH|E|True"
        },
        [],
    ),
}


@pytest.mark.parametrize("system", EXPORTS)
def test_only_the_rest_of_the_open_order_is_planned(system, tmp_path):
    sheets, answers = EXPORTS[system]
    problem, _ = book(tmp_path, None, {"start": "2027-03-01", "time_unit": "minute", "answers": answers}, **sheets)
    (job,) = problem.jobs
    assert (job.id, job.due) == ("1000", 2 * 1440)
    assert [(step.setup, step.processing) for step in job.route] == [(10, {"Saw": 40}), (30, {"Lathe": 200})]


def test_sub_assemblies_are_made_before_their_parents(tmp_path):
    rows = "J|0||10|Bench|1 / J|1|0|10|Saw|2 / J|1|0|20|Lathe|3 / J|2|1|10|Saw|4"
    export = f"JobNum|AssemblySeq|ParentAssemblySeq|OprSeq|ResourceID|EstProdHours / {rows}"
    problem, _ = book(tmp_path, None, {"answers": ["parts first"]}, Export=export)
    links = {job.id: [each.job for each in job.predecessors] for job in problem.jobs}
    assert links == {"J / 2": [], "J / 1": ["J / 2"], "J": ["J / 1"]}
