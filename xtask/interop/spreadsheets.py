"""Exports go through LibreOffice and come back."""

import hashlib
import json
import tempfile
from pathlib import Path

from support import ours, run

VALUES = [
    "007", "1.10", "2030-10-01", "2030-10-01T00:00:00", "2030-10-01T09:30:00.120Z", "=1+1", "two\nlines",
    "two\r\nlines\t", " padded ", "'007", "+5", "1e3", "1,234", "50%", "1-2", "Mar-20", "TRUE", "#N/A",
    "12345678901234567890", "Łódź 😀", "_x000D_", 'a;b,"c"', "", True, None, 1.5, 1.234, -5, 1e-9, [1, "a"], {"in": "007"},
    0.125, 1234.567, False, "5. Mai", "5 mei", "5 mai 2031", "12 €", "EUR 12", "1,5", "3.4.", "1 1/2", "v1.10", "urn:5", "5 Uhr",
]
# No apostrophe protects these, so the import must refuse what becomes of them.
BOOLEAN_WORDS = ["wahr", "waar", "vrai"]
# Each with its number in LibreOffice's CSV filter, and the code of its separator.
LANGUAGES = {"en-US": (1033, 44), "de-DE": (1031, 59), "nl-NL": (1043, 59), "fr-FR": (1036, 59)}
SETTINGS = """<oor:items xmlns:oor="http://openoffice.org/2001/registry"><item oor:path="/org.openoffice.Setup/L10N">
<prop oor:name="ooSetupSystemLocale"><value>{}</value></prop></item></oor:items>"""
IDS = ["007", "7", "=a"]


def make_root(root, values):
    root.mkdir()
    (root / "0=ocfl_1.1").write_text("ocfl_1.1\n")
    entries = json.dumps({"v1": {f"p{number}": value for number, value in enumerate(values)}}).encode()
    for number, object_id in enumerate(IDS):
        folder = root / str(number)
        file = folder / "extensions/object-version-properties/object_version_properties.json"
        file.parent.mkdir(parents=True)
        file.write_bytes(entries)
        Path(f"{file}.sha512").write_text(f"{hashlib.sha512(entries).hexdigest()}  {file.name}\n")
        (folder / "0=ocfl_object_1.1").write_text("ocfl_object_1.1\n")
        inventory = {"id": object_id, "head": "v1", "digestAlgorithm": "sha512", "versions": {"v1": {}}}
        (folder / "inventory.json").write_text(json.dumps(inventory))


def save_as(work, exports, suffix, language, detects):
    """With `detects`, LibreOffice looks for dates, percentages and booleans in CSV, as Excel does."""
    number, separator = LANGUAGES[language]
    profile = work / language
    if not profile.exists():
        (profile / "user").mkdir(parents=True)
        (profile / "user/registrymodifications.xcu").write_text(SETTINGS.format(language))
    target = f"csv:Text - txt - csv (StarCalc):{separator},34,76" if suffix == "csv" else suffix
    reading = [f"--infilter=CSV:44,34,76,1,,{number},false,{detects}"] if detects else []
    saved = Path(tempfile.mkdtemp(dir=work))
    run("soffice", f"-env:UserInstallation={profile.as_uri()}", "--headless", *reading, "--convert-to", target, "--outdir", saved, *exports)
    return [saved / f"{export.stem}.{suffix}" for export in exports]


with tempfile.TemporaryDirectory() as temporary:
    work = Path(temporary)
    values, words = work / "values", work / "words"
    make_root(values, VALUES)
    make_root(words, BOOLEAN_WORDS)
    for root in (values, words):
        for kind in ("xlsx", "csv"):
            ours(root, "export", "-o", root.with_suffix(f".{kind}"))
    trips = refusals = 0
    for language in LANGUAGES:
        for kind, detects in [("xlsx", None), ("csv", "false"), ("csv", "true")]:
            exports = [root.with_suffix(f".{kind}") for root in (values, words)]
            for suffix in ["xlsx", "ods", "xls", "csv"]:
                case = (language, kind, detects, suffix)
                saved_values, saved_words = save_as(work, exports, suffix, language, detects)
                if (kind, suffix) == ("xlsx", "csv"):
                    assert ("0,125" in saved_values.read_text()) == (language != "en-US"), "the language has no effect"
                done = ours(values, "import", saved_values, expect=None)
                assert done.stdout + done.stderr == "3 objects: 0 changed\n", (case, done)
                done = ours(words, "import", saved_words, expect=None)
                is_refused = done.returncode == 1 and "what a spreadsheet made of" in done.stderr
                assert is_refused or done.stdout == "3 objects: 0 changed\n", (case, done)
                trips += 1
                refusals += is_refused
print(f"{len(VALUES)} awkward values import as a no-op after {trips} trips through LibreOffice in {', '.join(LANGUAGES)}")
print(f"words for true that it respelled were refused in {refusals} of them")
