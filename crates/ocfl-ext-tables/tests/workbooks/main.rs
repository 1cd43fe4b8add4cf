//! The workbook readers, on files that the tests make.

mod against_calamine;
mod cells;
mod files;
