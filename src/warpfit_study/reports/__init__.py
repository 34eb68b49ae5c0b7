"""The reproduction report: the paper's claims put to the test, and the PDF."""
