//! Finding codes for the packaging format registry, and for references to it.

ocfl_ext_core::code_table! {
    EXTENSION_NAME = "F001", Error, "wrong extension name",
        "The registry's config.json must have \"extensionName\": \"packaging-format-registry\".",
        "Correct it in config.json.";
    ALGORITHM_MISSING = "F002", Warning, "algorithm not configured",
        "config.json leaves out an algorithm, which the published schema requires. Folder names are taken to use md5. \
         The sidecar is taken to use the algorithm of the one that is there, or else sha512.",
        "Rehash the registry, which writes all the keys.";
    UNKNOWN_ALGORITHM = "F003", Error, "unknown digest algorithm",
        "Both algorithms must be one of OCFL's: md5, sha1, sha256, sha512 or blake2b-512.",
        "Name the algorithm that the registry really uses in config.json.";
    UNKNOWN_KEY = "F004", Error, "unknown key in the format registry",
        "The specification allows no other keys than its own in config.json, in the inventory or in an entry.",
        "Correct or remove the key. An edited inventory then needs a new sidecar.";
    MISSING_KEY = "F005", Error, "missing key in the format inventory",
        "The inventory needs \"manifest\", and each entry needs \"name\", \"version\" and \"summary\".",
        "Add the key. The inventory then needs a new sidecar.";
    INVALID_VALUE = "F006", Error, "invalid value in the format registry",
        "The two files, the manifest and its entries are objects. Names, versions and summaries are strings.",
        "Correct the value. An edited inventory then needs a new sidecar.";
    WRONG_KEY = "F007", Error, "manifest key is not the digest",
        "The key of an entry, which is also the name of its folder, must be the digest of `name/version`.",
        "If the name and version are right, rehash the registry, which moves the entry and its folder.";
    FOLDER_WITHOUT_ENTRY = "F008", Error, "format folder without entry",
        "Every folder in packaging_formats must have an entry in the manifest.",
        "Move the folder out of the storage root, and register its files.";
    ENTRY_WITHOUT_FOLDER = "F009", Error, "format entry without folder",
        "Every entry in the manifest must have a folder with its documentation, and OCFL forbids an empty one.",
        "Restore the folder from a backup.";
    REPEATED_FORMAT = "F010", Error, "format registered twice",
        "No two entries may have the same `name/version`, since versions refer to a format by that text.",
        "Remove one entry and its folder. The inventory then needs a new sidecar.";
    LOST = "F011", Error, "packaging format registry is gone",
        "The storage root has the document packaging-format-registry.md, but not the registry that it describes. Nothing would be checked against it.",
        "Bring extensions/packaging-format-registry back from a backup. To start an empty one, initialise it. To do without one, delete the document.";
    UNREGISTERED = "F020", Error, "unregistered packaging format",
        "Where there is a packaging format registry, the property that names a version's format \
         (`packagingFormat` or `packaging-format`) must hold a registered `name/version`, byte for byte.",
        "Use a registered format, or register this one.";
}
