//! The corners of NumPy's formats, of zip and of gzip.

use super::*;

fn npy(version: u8, descr: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'shape': ({shape}), 'descr': '{descr}', 'fortran_order': False}}\n");
    let length = &(header.len() as u32).to_le_bytes()[..if version == 1 { 2 } else { 4 }];
    [b"\x93NUMPY", &[version, 0][..], length, header.as_bytes(), data].concat()
}

fn small(shape: &str, values: &[u8]) -> Vec<u8> {
    npy(1, "|u1", shape, values)
}

/// Members that are deflated if the `method` is 8, with every size and offset in its 64-bit place.
fn zip64(members: &[(&str, Vec<u8>)], method: u8, comment: &[u8]) -> Vec<u8> {
    let (mut all, mut directory) = (Vec::new(), Vec::new());
    let wide = |number: usize| (number as u64).to_le_bytes();
    for (name, data) in members {
        let (name, mut sum) = (format!("{name}.npy").into_bytes(), flate2::Crc::new());
        sum.update(data);
        let (sum, length, size) = (sum.sum().to_le_bytes(), name.len() as u8, wide(data.len()));
        let mut deflated = flate2::write::DeflateEncoder::new(Vec::new(), Default::default());
        deflated.write_all(data).unwrap();
        let data = if method == 8 { &deflated.finish().unwrap() } else { data };
        let packed = wide(data.len());
        let start = [45, 0, 0, 0, method, 0, 0, 0, 0, 0];
        let common = [&start[..], &sum, &[0xff; 8], &[length, 0]].concat();
        let entry = [&b"PK\x01\x02\x2d\0"[..], &common, &[28, 0], &[0; 10], &[0xff; 4], &name];
        directory.extend(entry.concat());
        directory.extend([&[1, 0, 24, 0][..], &size, &packed, &wide(all.len())].concat());
        all.extend([&b"PK\x03\x04"[..], &common, &[20, 0], &name].concat());
        all.extend([&[1, 0, 16, 0][..], &size, &packed, data].concat());
    }
    let [count, size, start] = [members.len(), directory.len(), all.len()].map(wide);
    all.extend(directory);
    let end = wide(all.len());
    all.extend([&b"PK\x06\x06"[..], &wide(44), &[0; 12], &count, &count, &size, &start].concat());
    all.extend([&b"PK\x06\x07\0\0\0\0"[..], &end, &[1, 0, 0, 0]].concat());
    all.extend([&b"PK\x05\x06"[..], &[0xff; 16], &[comment.len() as u8, 0], comment].concat());
    all
}

fn npz(members: &[(&str, Vec<u8>)]) -> Vec<u8> {
    zip64(members, 0, b"")
}

fn cause(bytes: Vec<u8>) -> String {
    matrix(bytes).unwrap_err().cause().to_owned()
}

#[test]
fn the_three_versions_of_npy_are_read_and_no_others() {
    let file = |version| npy(version, "<i1", "2, 2", &[1, 2, 3, 0xfc]);
    for version in 1..=3 {
        assert_eq!(dense(&matrix(file(version)).unwrap().matrix), [[1.0, 2.0], [3.0, -4.0]]);
    }
    assert!(cause(file(4)).contains("version 4"));

    let mut unsure = file(1);
    let at = unsure.windows(5).position(|word| word == b"False").unwrap();
    unsure[at..at + 5].copy_from_slice(b"true ");
    assert!(cause(unsure).contains("header"));
}

#[test]
fn a_zip_file_is_read_by_its_directory() {
    let members = [("A", small("1, 1", &[1])), ("A", small("1, 1", &[2]))];
    let commented = zip64(&members, 0, b"PK\x05\x06 is the mark of the end");
    assert_eq!(dense(&matrix(commented).unwrap().matrix), [[2.0]]);
    assert!(cause(zip64(&members, 12, b"")).contains("only deflate"));

    let mut damaged = npz(&members);
    let second = damaged.windows(4).rposition(|mark| mark == b"PK\x01\x02").unwrap();
    damaged[second] = 0;
    assert!(cause(damaged).contains("damaged"));
}

#[test]
fn the_array_named_b_is_the_right_hand_side() {
    let folder = tempfile::tempdir().unwrap();
    fs::copy(sample("npz/Ab_dense.npz"), folder.path().join("step_1.npz")).unwrap();
    let step = vcycle::io::Sequence::open(folder.path()).unwrap().next().unwrap().unwrap();
    assert_eq!(step.system.rhs.unwrap().vectors.values(), RHS);

    let complex = npy(1, "<c8", "1,", &[1f32, 2.0].map(f32::to_le_bytes).concat());
    let file = matrix(npz(&[("A", small("1, 1", &[3])), ("b", complex)])).unwrap();
    assert_eq!(dense(&file.matrix), [[3.0, 0.0], [0.0, 3.0]]);
    assert_eq!(file.rhs.unwrap().vectors.values(), [1.0, 2.0]);
}

#[test]
fn sparse_arrays_must_fit_their_shape() {
    let sparse = |format: &[u8], shape, data| {
        let (indices, indptr) = (small("1,", &[0]), small("2,", &[0, 1]));
        let format = ("format", npy(1, "|S3", "", format));
        [("shape", shape), ("data", data), ("indices", indices), ("indptr", indptr), format]
    };
    let one_axis = sparse(b"csr", small("1,", &[4]), small("1,", &[7]));
    assert_eq!(vectors(npz(&one_axis)).unwrap().vectors.values(), [7.0, 0.0, 0.0, 0.0]);
    assert!(cause(npz(&one_axis[..4])).contains("save_npz"));
    let ragged = sparse(b"bsr", small("2,", &[3, 3]), small("1, 2, 2", &[1; 4]));
    assert!(cause(npz(&ragged)).contains("do not agree"));
}

#[test]
fn gzip_members_may_be_empty_or_end_anywhere() {
    let text = fs::read(sample("market/A.mtx")).unwrap();
    let packed: Vec<_> = text.chunks(7).flat_map(|part| [gzip(part), gzip(b"")].concat()).collect();
    assert_eq!(dense(&matrix(packed).unwrap().matrix), MATRIX);
}

/// A compressed DIA matrix with so many rows. Its diagonal has `length` complex values, each byte
/// of which is 0x40.
fn constant_diagonal(rows: u64, length: usize) -> Vec<u8> {
    let members = [
        ("offsets", small("1,", &[0])),
        ("format", npy(1, "|S3", "", b"dia")),
        ("shape", npy(1, "<i8", "2,", &rows.to_le_bytes().repeat(2))),
        ("data", npy(1, "<c16", &format!("1, {length}"), &vec![0x40; 16 * length])),
    ];
    zip64(&members, 8, b"")
}

#[test]
fn constant_values_may_pack_as_well_as_they_do_if_the_matrix_has_room_for_them() {
    let rows = 1_400_000;
    let archive = constant_diagonal(rows as u64, rows);
    assert!(16 * rows > (16 << 20) + 100 * archive.len());
    let file = matrix(archive).unwrap();
    assert_eq!(
        (file.rows(), file.matrix.get(2 * rows - 1, 2 * rows - 1)),
        (rows, f64::from_le_bytes([0x40; 8]))
    );
    assert!(cause(constant_diagonal(3, rows)).contains("expands"));
}

#[test]
fn a_size_that_is_only_claimed_is_refused() {
    assert!(cause(constant_diagonal(2_000_000_000, 3)).contains("proportion"));
    let claim = [("A", npy(1, "<f8", "1000000, 1000000", &[0; 8]))];
    let mut archive = zip64(&claim, 8, b"");
    assert!(cause(archive.clone()).contains("cut short"));
    let size = archive.windows(4).rposition(|tag| tag == [1, 0, 24, 0]).unwrap() + 4;
    archive[size + 5] = 8;
    assert!(cause(archive).contains("cannot unpack"));
}

#[test]
fn a_folder_of_archives_is_judged_by_all_their_arrays() {
    let (a, b) = (small("2, 2", &[1, 2, 3, 4]), small("2,", &[5, 6]));
    let (time, x) = (("time", small("", &[1])), ("x", small("2,", &[0, 0])));
    for members in [
        vec![("b", b.clone()), ("A", a.clone())],
        vec![time.clone(), x.clone(), ("rhs", b.clone()), ("J", a.clone())],
        vec![time, x, ("load", b.clone()), ("K", a.clone())],
        vec![("arr_0", a.clone())],
    ] {
        let folder = tempfile::tempdir().unwrap();
        for k in 1..=2 {
            fs::write(folder.path().join(format!("step_{k}.npz")), npz(&members)).unwrap();
            if members.len() == 1 {
                let vector = npz(&[("data", b.clone())]);
                fs::write(folder.path().join(format!("load_{k}.npz")), vector).unwrap();
            }
        }
        let steps = Vec::from_iter(vcycle::io::Sequence::open(folder.path()).unwrap());
        assert_eq!(steps.len(), 2);
        for system in steps.into_iter().map(|step| step.unwrap().system) {
            assert_eq!(dense(&system.matrix), [[1.0, 2.0], [3.0, 4.0]]);
            assert_eq!(system.rhs.unwrap().vectors.values(), [5.0, 6.0]);
        }
    }
    assert!(cause(npz(&[("K", a), ("p", b.clone()), ("q", b)])).contains("none is `A`"));
}

#[test]
fn vectors_are_written_to_the_byte_as_numpy_writes_them() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for name in ["npy/b.npy", "npy/b_complex.npy", "npy/columns.npy", "npy/columns_complex.npy"] {
        let bytes = fs::read(sample(name)).unwrap();
        let format = vcycle::io::VectorFormat::Npy;
        vectors(&bytes).unwrap().write_as(format, &Default::default(), &file).unwrap();
        assert_eq!(fs::read(&file).unwrap(), bytes, "{name}");
    }
}
