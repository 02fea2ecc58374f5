//! The files of the private PostgreSQL, and the commands that create and run it.

use std::{
    fs::{self, DirBuilder, File},
    io,
    os::{
        fd::{AsRawFd, OwnedFd},
        unix::{
            ffi::OsStrExt,
            fs::{DirBuilderExt, MetadataExt},
        },
    },
    path::{Path, PathBuf},
    time::Duration,
};

use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use postern_crypto::Digest;
use tokio::process::{Child, Command};

use super::{Capacity, Error, Installation, SystemUser};

pub(super) const STOP_TIMEOUT: Duration = Duration::from_mins(1);
/// How often a server that is starting or stopping is checked.
pub(super) const POLL_INTERVAL: Duration = Duration::from_millis(20);

const SOCKET: &str = ".s.PGSQL.5432";

/// The longest socket path that both Linux and macOS take.
const LONGEST_SOCKET_PATH: usize = 103;

/// The candidates for `LC_CTYPE`, which defines upper and lower case. The first that the system has
/// is used. Collation is always by bytes, so that a system upgrade cannot corrupt an index.
const CHARACTER_LOCALES: [&str; 2] = ["C.UTF-8", "en_US.UTF-8"];

/// The server's settings. Failed statements are not logged, because they would quote users' data
/// and let any client fill the disk. The gateway reports them instead.
const SETTINGS: [&str; 6] = [
    "--listen_addresses=",
    "--port=5432",
    "--unix_socket_permissions=0700",
    "--log_min_messages=log",
    "--log_min_error_statement=panic",
    "--log_checkpoints=off",
];

/// Tunes `malloc`. By default, glibc returns memory to the system after a statement and takes it
/// again for the next, which can double the cost of a list.
const ALLOCATOR: &str = "glibc.malloc.trim_threshold=4194304:glibc.malloc.mmap_threshold=4194304";

pub(super) struct Cluster {
    folder: PathBuf,
    /// Only its owner can enter this folder, and there is no other authentication.
    socket_dir: PathBuf,
    log: PathBuf,
    installation: Installation,
    account: SystemUser,
    capacity: Capacity,
}

impl Cluster {
    /// Finds the cluster in `data_dir`, or creates it.
    pub(super) async fn open(data_dir: &Path, capacity: Capacity) -> Result<Self, Error> {
        let data_dir = data_dir.canonicalize().map_err(Error::at(data_dir))?;
        let folder = data_dir.join("postgres");
        let version = fs::read_to_string(folder.join("PG_VERSION")).ok();
        let cluster = Self {
            installation: Installation::find(version.and_then(|text| text.trim().parse().ok()))?,
            account: SystemUser::for_cluster(&folder)?,
            socket_dir: socket_dir(&folder),
            log: data_dir.join("postgres.log"),
            folder,
            capacity,
        };
        if !cluster.folder.exists() {
            cluster.create().await?;
        }
        Ok(cluster)
    }

    pub(super) fn url(&self) -> String {
        let host = percent_encode(self.socket_dir.as_os_str().as_bytes(), NON_ALPHANUMERIC);
        format!("postgres://postern@{host}:5432/postgres")
    }

    pub(super) fn socket(&self) -> PathBuf {
        self.socket_dir.join(SOCKET)
    }

    pub(super) fn socket_lock(&self) -> PathBuf {
        self.socket_dir.join(format!("{SOCKET}.lock"))
    }

    pub(super) fn pid_file(&self) -> PathBuf {
        self.folder.join("postmaster.pid")
    }

    pub(super) fn is_ready(&self) -> bool {
        let text = fs::read_to_string(self.pid_file()).unwrap_or_default();
        text.lines().last().is_some_and(|status| status.trim() == "ready") && self.socket().exists()
    }

    /// The end of the server's log.
    pub(super) fn log_tail(&self) -> String {
        let log = fs::read(&self.log).unwrap_or_default();
        let log = String::from_utf8_lossy(&log);
        let lines: Vec<_> = log.lines().collect();
        let tail = lines[lines.len().saturating_sub(5)..].join("\n");
        // The server knows its folder only by a descriptor.
        let mut parts = tail.split("/proc/self/fd/");
        let start = parts.next().unwrap_or_default().to_owned();
        parts.fold(start, |text, part| {
            format!("{text}{}{}", self.folder.display(), part.trim_start_matches(char::is_numeric))
        })
    }

    pub(super) fn spawn(&self) -> Result<Child, Error> {
        self.make_private_dir(&self.socket_dir)?;
        let (folder, socket_dir) =
            (self.path_for_child(&self.folder)?, self.path_for_child(&self.socket_dir)?);
        let socket_dir = socket_dir.path.to_string_lossy().replace('"', "\"\"");
        let log = File::create(&self.log).map_err(Error::at(&self.log))?;
        self.command("postgres")
            .arg("-D")
            .arg(&folder.path)
            .args(SETTINGS)
            .env("GLIBC_TUNABLES", ALLOCATOR)
            .arg(format!("--unix_socket_directories=\"{socket_dir}\""))
            .args(self.capacity.arguments(&self.configuration()))
            .stdout(log.try_clone().map_err(Error::at(&self.log))?)
            .stderr(log)
            .spawn()
            .map_err(|error| Error::Start(error.to_string()))
    }

    pub(super) fn remove_socket_dir(&self) {
        if self.socket_dir != self.folder {
            fs::remove_dir(&self.socket_dir).ok();
        }
    }

    /// The server's configuration files, in the order in which it reads them.
    fn configuration(&self) -> String {
        let read = |name| fs::read_to_string(self.folder.join(name)).unwrap_or_default();
        ["postgresql.conf", "postgresql.auto.conf"].map(read).join("\n")
    }

    /// Runs `initdb` in a temporary folder and then renames it, so that an interrupted attempt is
    /// never mistaken for a cluster.
    async fn create(&self) -> Result<(), Error> {
        tracing::info!(folder = %self.folder.display(), "creating a private PostgreSQL");
        let staging = self.folder.with_extension("new");
        let mut stderr = String::new();
        for locale in CHARACTER_LOCALES {
            fs::remove_dir_all(&staging).ok();
            self.make_private_dir(&staging)?;
            let child_path = self.path_for_child(&staging)?;
            let mut initdb = self.command("initdb");
            initdb.args(["--username=postern", "--auth=trust", "--encoding=UTF8", "--locale=C"]);
            initdb.args(["--lc-ctype", locale, "--pgdata"]).arg(&child_path.path);
            let output = initdb.output().await.map_err(|error| Error::Init(error.to_string()))?;
            if output.status.success() {
                return fs::rename(&staging, &self.folder).map_err(Error::at(&self.folder));
            }
            stderr += &String::from_utf8_lossy(&output.stderr);
        }
        Err(Error::Init(stderr))
    }

    /// A command that runs in its own process group, so that Ctrl-C does not reach PostgreSQL while
    /// the gateway finishes its requests.
    fn command(&self, program: &str) -> Command {
        let mut command = Command::from(self.installation.command(program, self.account));
        command.process_group(0);
        command
    }

    /// Creates a folder that only PostgreSQL's user can enter. An existing folder's owner is
    /// checked, because someone else may have planted it in `/tmp`.
    fn make_private_dir(&self, path: &Path) -> Result<(), Error> {
        match DirBuilder::new().mode(0o700).create(path) {
            Ok(()) => return self.account.chown(path),
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
            Err(error) => return Err(Error::at(path)(error)),
        }
        let found = if path == self.folder { path.metadata() } else { path.symlink_metadata() };
        let found = found.map_err(Error::at(path))?;
        if found.is_dir() && found.uid() == self.account.uid() {
            return Ok(());
        }
        let uid = self.account.uid();
        let remedy = if path == self.folder {
            format!(". After copying it, run `chown -R {uid}` on it")
        } else {
            String::new()
        };
        let reason = format!("it is not a folder of the user with id {uid}{remedy}");
        Err(Error::at(path)(io::Error::other(reason)))
    }

    /// A path by which a child process can reach `folder`. Another user may be unable to traverse
    /// the folders above it, such as `/root`, so on Linux the child inherits an open descriptor.
    fn path_for_child(&self, folder: &Path) -> Result<ChildPath, Error> {
        let descriptors = Path::new("/proc/self/fd");
        if self.account == SystemUser::Own || !descriptors.exists() {
            return Ok(ChildPath { path: folder.to_owned(), _descriptor: None });
        }
        // Unlike the original, a duplicate stays open across `exec`.
        let opened = File::open(folder).map_err(Error::at(folder))?;
        let descriptor = nix::unistd::dup(opened).map_err(Error::at(folder))?;
        let path = descriptors.join(descriptor.as_raw_fd().to_string());
        Ok(ChildPath { path, _descriptor: Some(descriptor) })
    }
}

struct ChildPath {
    path: PathBuf,
    _descriptor: Option<OwnedFd>,
}

/// The folder for the socket. It is the same at every start, so that a server left running is
/// found. The cluster's folder will not do if its path is too long or has a comma, which clients
/// read as the end of a host's name.
fn socket_dir(folder: &Path) -> PathBuf {
    let bytes = folder.as_os_str().as_bytes();
    if folder.join(SOCKET).as_os_str().len() <= LONGEST_SOCKET_PATH && !bytes.contains(&b',') {
        return folder.to_owned();
    }
    format!("/tmp/postern-{:.24}", Digest::of(bytes).to_hex()).into()
}
