"""The settings that answer a question about a book: each value with its words, the likeliest first."""

CHOICES: dict[str, dict[str, str]] = {
    "other columns": {"labels": "none of them changes the plan"},
    "other settings": {"ignore": "leave them aside"},
    "hidden rows": {"skip": "leave them out", "read": "read them like the others"},
    "midnight": {"end": "the end of that day", "start": "the midnight that begins it"},
    "dates": {"dmy": "the day comes first", "mdy": "the month comes first"},
    "decimal": {"point": "the point, as in 1,234.5", "comma": "the comma, as in 1.234,5"},
    "clock times": {"h:mm": "hours and minutes", "mm:ss": "minutes and seconds"},
    "dash": {"forbidden": "that changeover may not happen", "0": "it takes no time"},
    "large times": {"forbidden": "it may not happen", "times": "it really takes that long"},
    "missing changeovers": {"0": "they take no time", "forbidden": "they may not happen"},
    "same step": {
        "side by side": "all are needed, and may run in parallel, as parts of a split order do",
        "in turn": "all are needed, one after another",
        "alternatives": "any one of them will do",
    },
    "assemblies": {
        "parts first": "the others are finished before the first, or their parent, begins",
        "side by side": "none waits for another",
        "in turn": "one after another, in the order of their numbers",
    },
    "repeated jobs": {"separate": "each row is a job of its own", "steps": "the rows are its steps, in their order"},
    "no machine": {"any": "what names no machine may run on any"},
    "product times": {"a piece": "each is for one piece", "whole": "each is for a whole job, whatever its quantity"},
    "near names": {"different": "it is something else, and not a misspelling"},
    "missing jobs": {"finished": "they are finished, so leave out what is said of them"},
    "missing products": {"no rules": "the sheet adds nothing to such jobs"},
    "crews": {
        "any": "every operation there needs any one of them",
        "all": "it needs one of each",
        "none": "it needs none",
    },
    "mount": {
        "longest": "as long as the longest changeover to it",
        "shortest": "as long as the shortest",
        "0": "moving a tool to another machine takes no time of its own",
    },
    "tool changes": {
        "mount": "yes: it is mounted whenever it follows another tool",
        "moves only": "no: only when it comes from another machine",
    },
    "changeovers combine": {"sum": "their times add up", "max": "they are done at once, and the longest counts"},
    "missing costs": {"0": "they cost nothing"},
    "sizes": {"quantity": "its quantity", "1": "the capacity counts jobs"},
    "transfer batches": {"received": "what the step receives at a time", "sent": "what it sends on at a time"},
    "missing materials": {"plenty": "there is always enough", "none": "there is none"},
    "past deliveries": {"in stock": "they are part of the stock", "overdue": "they arrive at the start"},
    "days": {"Mon-Fri": "on weekdays", "Mon-Sat": "on six days", "Mon-Sun": "on all seven"},
    "status": {"skip": "leave such rows out", "plan": "they count"},
    "row": {"skip": "it is a total; leave it out", "plan": "it is a row like the others"},
}
OF_A_VALUE = ("status", "row", "unit", "attribute")
"""These are followed by what they are about, as in "status On hold"."""

SYNONYMS = {
    "hidden rows": {"ignore": "skip", "leaveout": "skip", "plan": "read", "keep": "read"},
    "midnight": {"beginning": "start", "startofday": "start", "endofday": "end"},
    "dates": dict.fromkeys(("dayfirst", "ddmmyyyy", "daymonthyear"), "dmy")
    | dict.fromkeys(("monthfirst", "mmddyyyy", "monthdayyear"), "mdy"),
    "decimal": {".": "point", ",": "comma"},
    "changeovers combine": {"add": "sum", "addup": "sum", "longest": "max"},
    "same step": {"parallel": "side by side", "split": "side by side"},
}
