"""A sample and a contrast in, a `Decision` out. Nothing here reads a file or words a sentence.

A sample says who was counted: `AreaCounts`, `BeforeAfter` or `CaseControl`. A contrast says who is
supposed to be at more risk: `Distance` or `Exposure`. Any sample goes with any contrast in `decide`.
"""
