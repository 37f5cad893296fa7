//! Recognises well-known binary formats that polymul does not support, so that it can refuse them by name.

use std::path::Path;

const RAW: &str = "raw samples";
const SOUND: &str = "numpy.save('x.npy', soundfile.read(FILE)[0])";
const IMAGE: &str = "numpy.save('x.npy', imageio.imread(FILE))";
const SHEET: &str = "a spreadsheet's export as CSV";
const UNPACK: &str = "a tool that unpacks it";

pub struct Binary {
    pub name: &'static str,
    /// Parted by spaces.
    extensions: &'static str,
    /// How such a file starts, with `?` for any byte.
    signature: &'static [u8],
    pub converter: &'static str,
}

const fn binary(
    name: &'static str,
    extensions: &'static str,
    signature: &'static [u8],
    converter: &'static str,
) -> Binary {
    Binary { name, extensions, signature, converter }
}

const FORMATS: &[Binary] = &[
    binary("WAV audio", "wav wave", b"R???????WAVE", "numpy.save('x.npy', scipy.io.wavfile.read(FILE)[1])"),
    binary("AIFF audio", "aif aiff", b"FORM????AIF", SOUND),
    binary("FLAC audio", "flac", b"fLaC", SOUND),
    binary("Ogg audio", "ogg opus", b"OggS", SOUND),
    binary("MP3 audio", "mp3", b"ID3", SOUND),
    binary("Sun audio", "au", b".snd", SOUND),
    binary("MPEG-4 media", "mp4 m4a mov", b"????ftyp", "ffmpeg to WAV, and then scipy.io.wavfile and numpy.save"),
    binary("a MATLAB 7.3 .mat file", "", b"MATLAB 7.3", "numpy.save('x.npy', h5py.File(FILE)[NAME])"),
    binary("a MATLAB .mat file", "mat", b"MATLAB ", "numpy.save('x.npy', scipy.io.loadmat(FILE)[NAME])"),
    binary("an Octave binary file", "", b"Octave-1-", "Octave's save -ascii -double"),
    binary("an HDF5 file", "h5 hdf5 hdf", b"\x89HDF", "numpy.save('x.npy', h5py.File(FILE)[NAME])"),
    binary("a NetCDF file", "nc", b"CDF", "numpy.save('x.npy', xarray.open_dataset(FILE)[NAME])"),
    binary("a FITS file", "fits", b"SIMPLE  =", "numpy.save('x.npy', astropy.io.fits.getdata(FILE))"),
    binary("a Parquet table", "parquet", b"PAR1", "pandas.read_parquet(FILE).to_csv('x.csv')"),
    binary("an Arrow table", "arrow feather", b"ARROW1", "pandas.read_feather(FILE).to_csv('x.csv')"),
    binary("an SQLite database", "sqlite sqlite3", b"SQLite format 3", "sqlite3 -csv"),
    binary("a Python pickle", "pkl pickle", b"\x80?\x95", "numpy.save of the array that it holds"),
    binary("an R data file", "rds rdata", b"RDX", "R's write.csv"),
    binary("a safetensors file", "safetensors", b"????\0\0\0\0{\"", "numpy.save of one tensor"),
    binary("an Excel workbook (.xls)", "xls", b"\xd0\xcf\x11\xe0", SHEET),
    binary(
        "a zip archive, such as .npz, .pt or .xlsx",
        "zip npz pt pth xlsx ods docx",
        b"PK\x03\x04",
        "numpy.save of one array, or an export as CSV",
    ),
    binary("compressed with gzip", "gz tgz", b"\x1f\x8b", "gunzip"),
    binary("compressed with bzip2", "bz2", b"BZh?1AY", "bunzip2"),
    binary("compressed with xz", "xz", b"\xfd7zXZ", "unxz"),
    binary("compressed with Zstandard", "zst", b"\x28\xb5\x2f\xfd", "unzstd"),
    binary("a 7-Zip archive", "7z", b"7z\xbc\xaf", UNPACK),
    binary("a RAR archive", "rar", b"Rar!", UNPACK),
    binary("a tar archive", "tar", b"", UNPACK),
    binary("a PNG image", "png", b"\x89PNG", IMAGE),
    binary("a JPEG image", "jpg jpeg", b"\xff\xd8\xff", IMAGE),
    binary("a GIF image", "gif", b"GIF8", IMAGE),
    binary("a TIFF image", "tif tiff", b"II*\0", IMAGE),
    binary("a TIFF image", "", b"MM\0*", IMAGE),
    binary("a WebP image", "webp", b"RIFF????WEBP", IMAGE),
    binary("a BMP image", "bmp", b"BM????\0\0\0\0", IMAGE),
    binary("a PDF document", "pdf", b"%PDF-", "a copy of its numbers into a text file"),
    binary(RAW, "pcm f32 f64", b"", "numpy.save('x.npy', numpy.fromfile(FILE, DTYPE))"),
    binary("UTF-32 text", "", b"\xff\xfe\0\0", "iconv -f UTF-32 -t UTF-8"),
];

impl Binary {
    /// What a file is if it is no text: by its first bytes, or by its name if it is empty or has control characters.
    pub fn of(path: &Path, bytes: &[u8]) -> Option<&'static Self> {
        const SAMPLE_BYTES: usize = 1 << 10;
        let starts = |signature: &[u8]| {
            (1..=bytes.len()).contains(&signature.len())
                && signature.iter().zip(bytes).all(|(&wanted, &byte)| wanted == byte || wanted == b'?')
        };
        let has_control = bytes.iter().take(SAMPLE_BYTES).any(|&byte| byte < b'\t' || (0x0e..0x1a).contains(&byte));
        let is_utf_16 = encoding_rs::Encoding::for_bom(bytes).is_some();
        let by_name = || Self::of_name(path).filter(|_| bytes.is_empty() || (has_control && !is_utf_16));
        FORMATS.iter().find(|format| starts(format.signature)).or_else(by_name)
    }

    /// Its extensions name a type of number, and so suit a text file too.
    pub fn is_raw(&self) -> bool {
        self.name == RAW
    }

    pub fn of_name(path: &Path) -> Option<&'static Self> {
        let extension = path.extension()?;
        FORMATS
            .iter()
            .find(|format| format.extensions.split_whitespace().any(|known| extension.eq_ignore_ascii_case(known)))
    }
}
