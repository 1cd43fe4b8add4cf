//! Finding codes for faults that any extension's files can have.

crate::code_table! {
    JSON_SYNTAX = "C001", Error, "malformed JSON",
        "The file is empty or is not well-formed JSON. It is never read as an empty object, because \
         that would hide the loss of its content.",
        "Restore the file from a backup, or correct it at the line and column given.";
    DUPLICATE_KEY = "C002", Error, "duplicate key",
        "A JSON object has the same key twice. Programs disagree on which value counts, so neither is used.",
        "Keep the right value and delete the other.";
    WRONG_ENCODING = "C003", Error, "not UTF-8",
        "JSON files must be UTF-8. This one is UTF-16, UTF-32 or in a legacy code page.",
        "Save the file again as UTF-8.";
    BYTE_ORDER_MARK = "C004", Warning, "byte-order mark",
        "The file starts with a UTF-8 byte-order mark. It is read, but other JSON readers may refuse it.",
        "Save the file as UTF-8 without a byte-order mark; the next write to it also drops the mark.";
    LIMIT_EXCEEDED = "C005", Error, "over a limit",
        "An extension file may be at most 64 MiB, and nest at most 64 levels deep.",
        "Keep large or deeply structured data in the content of the object instead.";
    FILE_MISSING = "C006", Error, "file missing",
        "The extension's folder is there, but a file that the extension requires is not.",
        "Restore the file from a backup.";
    SIDECAR_MISSING = "C007", Error, "sidecar missing",
        "The file has no sidecar with its digest, so nothing shows that it is intact.",
        "Restore the sidecar from a backup. If you have checked the file, accept it, which gives it a new sidecar.";
    SIDECAR_MALFORMED = "C008", Error, "malformed sidecar",
        "A sidecar holds a hexadecimal digest of the right length, white space, and the name of the file that it covers.",
        "Restore the sidecar from a backup. If you have checked the file, accept it, which gives it a new sidecar.";
    SIDECAR_MISMATCH = "C009", Error, "file does not match its sidecar",
        "The digest of the file differs from the one in its sidecar: one of the two was damaged or edited. \
         No write touches the file, since a new sidecar would make the damage look genuine.",
        "Restore both files from a backup. If the edit was deliberate, accept the file, which gives it a new sidecar.";
    SIDECAR_ALGORITHM = "C010", Error, "sidecar of another algorithm",
        "The sidecar uses another digest algorithm than the one that applies here: that of the object's \
         root inventory, or the one in the registry's config.json.",
        "Sync the object, or rehash the format registry. Both verify the old sidecar first.";
    UNFINISHED_WRITE = "C011", Warning, "unfinished write",
        "A write is in progress or was interrupted. This is not damage: what is read is the whole state \
         from before that write, or the whole state after it.",
        "The next write here completes it. If no other process is writing, a repair does too.";
    STRAY_FILE = "C012", Warning, "stray file",
        "The extension's folder holds something that the extension does not define.",
        "Move it out of the storage root, or delete it.";
    SYMBOLIC_LINK = "C013", Error, "symbolic link",
        "OCFL forbids links below a storage root. They are never followed or written through, so \
         whatever is behind this one was not checked.",
        "Replace the link with the files that it points to, or delete it.";
    WRONG_KIND = "C014", Error, "file and folder mixed up",
        "There is a folder or special file where a file must be, or a file where a folder must be.",
        "Move it away, and restore what belongs there from a backup.";
    OBJECT_DECLARATION = "C015", Error, "no object declaration",
        "A folder looks like an object, but has no 0=ocfl_object_1.0 or 0=ocfl_object_1.1 file. Its properties were not checked.",
        "Check the object with an OCFL validator, and restore the declaration.";
    INVENTORY_UNREADABLE = "C016", Error, "unreadable inventory",
        "The id, head, digest algorithm or version names cannot be read from the object's inventory.json. \
         Its properties were not checked.",
        "Check the object with an OCFL validator, and restore the inventory.";
    NESTED_ROOT = "C017", Warning, "storage root within the storage root",
        "A folder holds a storage root declaration of its own, as a backup of the root does. Its objects are not \
         this root's, so no command looks at them.",
        "Move it out of the storage root. To work on it, open its own folder.";
    MISPLACED_OBJECT = "C018", Warning, "object off its layout's path",
        "The object is not where the root's storage layout puts its id. Jobs over the whole root include it, but \
         other OCFL clients may not find it.",
        "Move it to the layout's path. Until then, only a search of every folder finds it by id.";
    DUPLICATE_ID = "C019", Error, "one id in several folders",
        "An id must be unique in its storage root. The object at the layout's path counts, and a copy elsewhere is \
         neither read nor written. If no layout decides, the id is refused.",
        "Move the copy out of the storage root. To reach either one, open its own folder.";
    NUMBERED_EXTENSION = "C020", Warning, "extension under a numbered name",
        "A folder has the name of one of these extensions with a number before it, as OCFL gives to an extension \
         that it registers. What is in it was not read, so properties or definitions may be missing from every answer.",
        "Use a release of ocfl-ext that knows this name. If the files follow the same specification, you can instead rename the folder.";
}
