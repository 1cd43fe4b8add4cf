//! The options for a root on S3.

use clap::Args;
use ocfl_ext_s3::{ConfigError, Encryption, S3Options};

#[derive(Clone, Debug, Args)]
pub struct S3 {
    /// Without keys, ask the machine's or container's metadata service for S3 credentials
    #[arg(long, global = true, hide_short_help = true, help_heading = "S3")]
    s3_instance_credentials: bool,
    /// Declare that nothing else writes to this S3 root, for a store without conditional writes
    #[arg(long, global = true, hide_short_help = true, help_heading = "S3")]
    s3_single_writer: bool,
    /// Name the bucket in the host, and not in the path
    #[arg(long, global = true, hide_short_help = true, help_heading = "S3")]
    s3_virtual_hosted: bool,
    /// Accept the charges for a bucket whose requesters pay
    #[arg(long, global = true, hide_short_help = true, help_heading = "S3")]
    s3_requester_pays: bool,
    /// Ask for server-side encryption: AES256, aws:kms or aws:kms:dsse
    #[arg(
        long,
        global = true,
        value_name = "KIND",
        hide_short_help = true,
        help_heading = "S3"
    )]
    s3_sse: Option<Encryption>,
    /// The KMS key for that encryption
    #[arg(
        long,
        global = true,
        value_name = "ID",
        hide_short_help = true,
        help_heading = "S3"
    )]
    s3_sse_kms_key: Option<String>,
    /// Send no checksum with a write, for a store that refuses it
    #[arg(long, global = true, hide_short_help = true, help_heading = "S3")]
    s3_no_checksums: bool,
}

impl S3 {
    /// The environment's settings, with those that were given here.
    pub fn options(&self) -> Result<S3Options, ConfigError> {
        let mut options = S3Options::from_env()?
            .instance_credentials(self.s3_instance_credentials)
            .single_writer(self.s3_single_writer);
        if self.s3_virtual_hosted {
            options = options.virtual_hosted(true);
        }
        if self.s3_requester_pays {
            options = options.requester_pays(true);
        }
        if let Some(encryption) = self.s3_sse {
            options = options.encryption(encryption);
        }
        if let Some(id) = &self.s3_sse_kms_key {
            options = options.kms_key(id);
        }
        if self.s3_no_checksums {
            options = options.checksums(false);
        }
        Ok(options)
    }
}
