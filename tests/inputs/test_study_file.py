import pytest

from soilgrid.inputs.study_file import read_toml


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "gbk", "utf-16"])
@pytest.mark.parametrize(
    ("line", "path"),
    [
        (r'path = "数据\new\tiles.tif"  # "quoted" \n', r"数据\new\tiles.tif"),
        (r'path = "D:\\数据\\a.tif"', r"D:\数据\a.tif"),
        (r"path = 'D:\数据\a.tif'", r"D:\数据\a.tif"),
        ('path = "数据\\tiles\\"', "数据\\tiles\\"),
        ("path ＝ “数据（新）.tif”", "数据（新）.tif"),
    ],
)
def test_study_files(tmp_path, encoding, line, path):
    (tmp_path / "研究.toml").write_text(f"[pollutant.镉]\r\n{line}\r\n", encoding=encoding, newline="")
    assert read_toml(tmp_path / "研究.toml") == {"pollutant": {"镉": {"path": path}}}
