from reconf_gym.traces.matrix import read_matrix


def test_a_square_tables_columns_are_matched_to_its_rows_by_name(tmp_path):
    (tmp_path / "matrix").write_text("rack,c,a,b\na,0,0,4\nb,2.5,1,0\nc,0,0.5,2\n")
    entries = list(zip(*read_matrix(tmp_path / "matrix")[:3], strict=True))
    assert entries == [(0, 1, 4), (1, 0, 1), (1, 2, 2.5), (2, 0, 0.5), (2, 1, 2)]
