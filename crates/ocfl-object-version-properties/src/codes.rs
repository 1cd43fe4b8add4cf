//! Finding codes for the properties file of an object.

ocfl_ext_core::code_table! {
    WRONG_FILE_NAME = "V001", Error, "wrong name for the properties file",
        "The file is named object_version_properties.json, with underscores. One example in the specification has hyphens, by mistake.",
        "Rename the file to object_version_properties.json and delete the old sidecar, then accept the file, which gives it a new sidecar.";
    NOT_AN_OBJECT = "V002", Error, "properties are not an object",
        "The file is a JSON object keyed by version, and each entry is an object, empty if the version has no properties.",
        "Correct the file, then accept it, which gives it a new sidecar.";
    MISSING_ENTRY = "V003", Error, "version without an entry",
        "Every version in the object's inventory needs an entry under exactly the same name. This usually means that \
         an OCFL client which does not know the extension has added a version.",
        "Sync the object, which copies the properties of the version before.";
    UNKNOWN_VERSION = "V004", Error, "entry for no version",
        "The file has an entry that is not a version in the object's inventory. A rollback leaves one behind. \
         A mutable head is not a version.",
        "Prune the entry before that version number is used again.";
    NO_PROPERTIES = "V005", Error, "object without required properties",
        "An object need not use this extension, unless the property registry or a profile requires a property of every version.",
        "Give every version of the object a value for each required property.";
    CHANGED_OUTSIDE = "V006", Warning, "change that the history lacks",
        "The properties file is not as the object's last event left it. Software that keeps no history has changed it, \
         or it came from a backup or from another object.",
        "Check the properties, then sync the object, which records the difference as made outside.";
    REPLACED_VERSION = "V007", Error, "properties of a version that was replaced",
        "The history shows that the entry was made for another version of this name, which was rolled back. \
         Its properties are not served.",
        "Prune the entry, which gives the version the properties of the one before. The history keeps the old ones. \
         If it has since been corrected outside, accept it instead.";
    FILE_LOST = "V008", Error, "properties file is gone",
        "The object's history ends with a properties file, but there is none.",
        "Restore the file from the history. If it was removed on purpose, accept that.";
    BROKEN_HISTORY = "V009", Error, "broken history",
        "Events are numbered from 1 without a gap. Each names the digest of the one before, and starts from the values \
         that it left. latest.json is a copy of the newest.",
        "Bring the file back from a backup. Failing that, move logs/property-history out of the object, and a new history starts.";
    DOUBTFUL_EVENT = "V010", Warning, "event that may have happened",
        "An event is only in latest.json, and the properties file is neither as it was before that event nor as it \
         would be after it. So the event cannot be counted, although its change may have been made.",
        "Read the event, and make its change again if the properties lack it. The next write keeps it in a file named withdrawn-….";
    WAITING = "V011", Warning, "properties that wait for a version",
        "Properties were checked for the next version of an object, and are not recorded yet. A client is \
         committing that version, or the commit was interrupted.",
        "If no client is at work, finish the commit if it has added its version, and otherwise abandon it.";
    NOT_RECORDED = "V012", Error, "new version whose properties are waiting",
        "The version was added while checked properties waited for it. It gets no copy of its predecessor's.",
        "Finish the commit, which records them. If another client added this version, abandon the commit.";
    WAITING_UNREADABLE = "V013", Error, "waiting properties that cannot be read",
        "A file in the root's folder of this extension should hold the properties for the next version of an object. \
         Its name is the SHA-256 digest of that object's id.",
        "Abandon the commit to that object, or delete the file. Then give its newest version its properties.";
    HISTORY_NOT_KEPT = "V014", Warning, "history that is no longer kept",
        "The object has events, but the storage root has no property-history.md. So its changes are not recorded, and a \
         replaced version or a lost file goes unseen. The object may have come from another root.",
        "Switch the history on. If it is off on purpose, ignore this finding, or move logs/property-history out of the object.";
    REGISTRY_CHANGED_OUTSIDE = "V015", Warning, "change of a registry that the history lacks",
        "A registry is not as the last event of the registries left it. It was edited by hand or by software that keeps no \
         history, or it came from a backup.",
        "Check the registry, then repair the root, which records the difference as made outside.";
}
