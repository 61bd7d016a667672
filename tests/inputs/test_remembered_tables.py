import os

from aspyc.inputs.tables.files import read_sheet


def test_a_small_table_is_parsed_again_only_when_its_bytes_change(tmp_path):
    path = tmp_path / "cod.csv"
    path.write_text("year,catch\n2000,1\n2001,2\n")
    first, status = read_sheet(path), path.stat()
    assert read_sheet(path) is first and read_sheet(path, "other.csv").name == "other.csv"
    path.write_text("year,catch\n2000,1\n2001,3\n")
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert read_sheet(path).rows[1].cell(1) == "3"
