"""What people call sheets, columns and settings. Each word is folded, and the best comes first."""

from cpsched.sheets.cells.table import Headings


def _words(**fields: str) -> Headings:
    return {name: tuple(words.split()) for name, words in fields.items()}


_JOB = (
    "job jobid jobno jobnumber jobname order orderid orderno ordernr ordernumber ordername workorder "
    "productionorder task taskid batch lot id name jobs orders"
)
_MACHINE = "machine machineid machineno machinename line resource workcenter workcentre equipment machines"
_SETUP = "changeover changeovertime setup setuptime"

SHEETS = _words(
    jobs="jobs job orders order workorders tasks joblist orderlist",
    machines="machines machine lines resources workcenters workcentres equipment machinelist",
    changeovers="changeovers changeover setups setup changeovertimes setuptimes changeovermatrix setupmatrix",
    settings="settings setting options parameters config configuration",
)
JOBS = _words(
    job=_JOB,
    processing="processing processingtime processtime duration runtime productiontime work time minutes hours",
    family="family productfamily jobfamily setupfamily setupgroup productgroup group product type colour color",
    release="release releasedate releasetime released earlieststart ready readydate readytime arrival arrivaldate "
    "availablefrom available",
    due="due duedate duetime dueby dueat deadline deliverydate delivery",
    weight="weight priority importance",
)
DOUBTFUL = ("priority", "product", "type", "colour", "color", "group", "work", "delivery")  # may mean something else
MACHINES = _words(
    machine=f"{_MACHINE} id name",
    stage="stage step",
    speed="speed speedfactor",
    available="available availablefrom availableat availability freefrom freeat ready",
    state="state initialstate currentstate currentfamily setupfor currentsetup lastfamily family",
)
CHANGEOVERS = _words(
    before="from before fromfamily fromjob fromproduct previous predecessor",
    after="to after tofamily tojob toproduct next successor",
    time=f"time {_SETUP} duration minutes hours",
    on=f"on {_MACHINE} stage appliesto",
)
SETTINGS = _words(setting="setting option parameter key name settings", value="value values")
SETTING_NAMES = _words(
    name="name title problem problemname",
    objective="objective goal minimise minimize",
    start="start startdate starttime planstart schedulestart",
    time_unit="timeunit timeunits unit units",
    setup_starts="setuprule setupstarts setupstart changeoverrule changeoverstarts",
    stages="stages stageorder",
    permutation="permutation sameorder",
    deterioration="deterioration",
    dates="dateorder dateformat dates",
    decimal="decimalmark decimal decimalseparator",
    version="version",
)
PLAN = _words(
    job=_JOB,
    machine=_MACHINE,
    start="start starttime startdate begin starts",
    end="end endtime enddate finish ends",
    exact_start="exactstart",
    exact_end="exactend",
    stage="stage",
    family="family",
    setup=_SETUP,
    setup_start="changeoverstart",
    due="due duedate",
    late="lateby late",
)
PLAN_SHEETS = ("operations", "plan", "schedule")
