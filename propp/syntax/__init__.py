"""Text in and out: parsers that give trees and plain records, and the dialects of exports."""
