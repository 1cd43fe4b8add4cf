//! Where requests go and who signs them. `cargo xtask interop s3` compares more files with boto3.

use std::fs;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::SystemTime;

use ocfl_ext_core::storage::Storage;
use ocfl_ext_s3::{ConfigError, Encryption, ProvidedKeys, S3Options, S3Storage};

use crate::faults::write_twice;
use crate::server::{Habit, Server};

/// A home folder and a store. In the files and variables, `URL` is the store and `HOME` that folder.
struct Setup {
    home: tempfile::TempDir,
    server: Server,
}

const KEYS: &str = "aws_access_key_id = from-file\naws_secret_access_key = dummy\n";

impl Setup {
    fn new(config: &str) -> Self {
        let setup = Self {
            home: tempfile::tempdir().unwrap(),
            server: Server::start(Habit::Behaves),
        };
        fs::create_dir(setup.home.path().join(".aws")).unwrap();
        setup.write(".aws/config", config);
        setup
    }

    fn filled(&self, text: &str) -> String {
        let home = self.home.path().to_str().unwrap();
        text.replace("URL", &self.server.url)
            .replace("HOME", home)
            .replace("KEYS", KEYS)
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.home.path().join(name), self.filled(text)).unwrap();
    }

    fn options(&self, variables: &[(&str, &str)]) -> Result<S3Options, ConfigError> {
        let all = [variables, &[("HOME", "HOME")]].concat();
        S3Options::from_variables(|name| {
            Some(self.filled(all.iter().find(|(key, _)| *key == name)?.1))
        })
    }

    fn open(&self, variables: &[(&str, &str)]) -> Result<S3Storage, ConfigError> {
        S3Storage::new("s3://bucket", &self.options(variables)?)
    }

    /// The head of one request.
    fn request(&self, storage: &S3Storage) -> String {
        storage.open(&"key".parse().unwrap()).unwrap();
        self.server.state().requests.last().unwrap().clone()
    }
}

#[test]
fn the_profile_decides_the_endpoint_the_region_and_the_keys() {
    for config in [
        "[profile default]\nregion = far-1\nendpoint_url = URL\nKEYS",
        "\u{feff}[other]\r\nregion=no\r\n[ default ]\r\n# note\r\nRegion: far-1\r\nendpoint_url=URL\r\nKEYS",
        "[default]\nregion = far-1\nservices = local\nendpoint_url = http://127.0.0.1:1\nKEYS\
         [services local]\ndynamodb =\n  endpoint_url = http://127.0.0.1:1\ns3 =\n  endpoint_url = URL\n",
        "[default]\nendpoint_url = URL\ndynamodb =\n  endpoint_url = http://127.0.0.1:1\n  region = no\nregion = far-1\nKEYS",
        "[default]\nregion = far-1\ns3 =\n  endpoint_url = URL\nKEYS",
    ] {
        let setup = Setup::new(config);
        let request = setup.request(&setup.open(&[]).unwrap());
        assert!(
            request.contains("Credential=from-file/") && request.contains("/far-1/s3/"),
            "{config}"
        );
    }
}

#[test]
fn what_cannot_be_followed_is_refused_by_name() {
    let export =
        "credential_process = aws configure export-credentials --profile default --format process";
    for (settings, variables, words) in [
        (
            "role_arn = arn:aws:iam::1:role/r\nsource_profile = default\nKEYS",
            &[][..],
            export,
        ),
        ("sso_session = work\nKEYS", &[], "sso_session"),
        ("services = absent\nKEYS", &[], "[services absent]"),
        (
            "s3 =\n  endpoint_url = http://127.0.0.1:1\nKEYS",
            &[],
            "keep one",
        ),
        ("region = far-1\n  aws_access_key_id = x\n", &[], "line 4"),
        ("region far-1\nKEYS", &[], "line 3"),
        ("aws_access_key_id = alone\n", &[], "AWS_SECRET_ACCESS_KEY"),
        ("", &[], "no S3 credentials"),
        ("KEYS", &[("AWS_PROFILE", "none")], "\"none\""),
        (
            "KEYS",
            &[("AWS_PROFILE", "default"), ("AWS_DEFAULT_PROFILE", "b")],
            "AWS_DEFAULT_PROFILE",
        ),
        (
            "KEYS",
            &[("AWS_ENDPOINT_URL", "127.0.0.1:1")],
            "AWS_ENDPOINT_URL",
        ),
        ("KEYS", &[("AWS_REGION", "a b")], "region"),
        (
            "KEYS",
            &[("AWS_WEB_IDENTITY_TOKEN_FILE", "token")],
            "AWS_ROLE_ARN",
        ),
        (
            "KEYS",
            &[("AWS_SERVER_SIDE_ENCRYPTION", "sse-c")],
            "aws:kms",
        ),
        (
            "ignore_configured_endpoint_urls = true\nKEYS",
            &[("AWS_USE_FIPS_ENDPOINT", "true")],
            "use_fips_endpoint",
        ),
    ] {
        let setup = Setup::new(&format!("[default]\nendpoint_url = URL\n{settings}"));
        let error = setup.open(variables).unwrap_err().to_string();
        assert!(error.contains(words), "{settings}: {error}");
    }
}

#[test]
fn keys_that_a_program_gives_need_no_usable_profile() {
    let setup = Setup::new("[default]\nsso_session = work\nuse_fips_endpoint = true\n");
    let options = setup
        .options(&[])
        .unwrap()
        .endpoint(&setup.server.url)
        .keys("given", "dummy", None);
    assert!(
        setup
            .request(&S3Storage::new("s3://bucket", &options).unwrap())
            .contains("Credential=given/")
    );
}

#[test]
fn a_web_identity_is_exchanged_at_the_configured_token_service() {
    let setup = Setup::new(
        "[default]\nendpoint_url = URL\nrole_arn = the-role\nweb_identity_token_file = HOME/token\n",
    );
    setup.write("token", "the-token");
    assert!(
        setup
            .request(&setup.open(&[]).unwrap())
            .contains("Credential=from-role/")
    );
    let exchange = setup.server.state().requests[0].clone();
    assert!(
        exchange.contains("RoleArn=the-role") && exchange.contains("WebIdentityToken=the-token")
    );
}

#[test]
#[cfg(unix)]
fn a_credential_process_is_run_again_before_its_keys_expire() {
    let setup =
        Setup::new("[default]\nendpoint_url = URL\ncredential_process = cat 'HOME/the keys'\n");
    let offer = |id: &str, expiry: &str| {
        let fields = format!(
            r#""AccessKeyId": "{id}", "SecretAccessKey": "hidden", "Expiration": "{expiry}""#
        );
        setup.write("the keys", &format!(r#"{{"Version": 1, {fields}}}"#));
    };
    let storage = setup.open(&[]).unwrap();
    let refusal = || {
        storage
            .open(&"key".parse().unwrap())
            .unwrap_err()
            .to_string()
    };
    assert!(refusal().contains("credential_process cat ended with"));
    offer("stale", "2001-01-01T00:00:00Z");
    assert!(refusal().contains("expired") && !refusal().contains("hidden"));

    let expiry = jiff::Timestamp::now() + jiff::SignedDuration::from_secs(2);
    offer("first", &expiry.to_string());
    assert!(setup.request(&storage).contains("Credential=first/"));
    offer("second", "2999-01-01T00:00:00+00:00");
    std::thread::sleep(
        expiry
            .duration_since(jiff::Timestamp::now())
            .try_into()
            .unwrap_or_default(),
    );
    assert!(setup.request(&storage).contains("Credential=second/"));
    offer("third", "2999-01-01T00:00:00Z");
    assert!(setup.request(&storage).contains("Credential=second/"));
}

#[test]
fn a_callers_provider_gives_the_keys_or_says_why_not() {
    let setup = Setup::new("");
    let calls = AtomicUsize::new(0);
    let options = setup.server.options().key_provider(move || {
        let keys = ProvidedKeys::new("provided", "dummy", None);
        match calls.fetch_add(1, Ordering::SeqCst) {
            0 => Err("the session has ended".into()),
            1 => Ok(keys.expiring_at(SystemTime::UNIX_EPOCH)),
            2 => Ok(keys),
            _ => Err("keys that do not expire are fetched once".into()),
        }
    });
    let storage = S3Storage::new("s3://bucket", &options).unwrap();
    for words in ["the session has ended", "expired"] {
        let refusal = storage.open(&"key".parse().unwrap()).unwrap_err();
        assert!(refusal.to_string().contains(words), "{refusal}");
    }
    for _ in 0..2 {
        assert!(setup.request(&storage).contains("Credential=provided/"));
    }
}

#[test]
fn each_option_shows_in_the_headers_of_a_write() {
    let last_put = |adjust: fn(S3Options) -> S3Options| {
        let server = Server::start(Habit::Behaves);
        write_twice(&adjust(server.options())).unwrap();
        server
            .state()
            .requests
            .iter()
            .rfind(|head| head.starts_with("PUT"))
            .unwrap()
            .clone()
    };
    let plain = last_put(|options| options);
    assert!(
        plain.contains("x-amz-checksum-sha256: ")
            && !plain.contains("payer")
            && !plain.contains("encryption")
    );
    assert!(!last_put(|options| options.checksums(false)).contains("checksum"));
    assert!(
        last_put(|options| options.requester_pays(true)).contains("x-amz-request-payer: requester")
    );
    assert!(
        last_put(|options| options.encryption(Encryption::S3)).contains("side-encryption: AES256")
    );
    let with_key = last_put(|options| options.kms_key("the-key"));
    assert!(
        with_key.contains("side-encryption: aws:kms") && with_key.contains("kms-key-id: the-key")
    );
    // An address has no place for a bucket's name.
    assert!(last_put(|options| options.virtual_hosted(true)).starts_with("PUT /bucket/vault/"));
}
