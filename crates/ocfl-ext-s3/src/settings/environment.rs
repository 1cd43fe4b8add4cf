//! The AWS variables and the chosen profile, and which of them wins.

use super::ConfigError;
use super::files::{File, Need, Section};

pub(super) struct Environment<'a> {
    lookup: &'a dyn Fn(&str) -> Option<String>,
    pub profile_name: String,
    pub config: Section,
    pub credentials: Section,
    services: Section,
}

impl<'a> Environment<'a> {
    /// Without any profile.
    pub fn of_variables(lookup: &'a dyn Fn(&str) -> Option<String>) -> Self {
        Self {
            lookup,
            profile_name: "default".to_owned(),
            config: Section::new(),
            credentials: Section::new(),
            services: Section::new(),
        }
    }

    pub fn read_profile(&mut self) -> Result<(), ConfigError> {
        let chosen = self.chosen_profile()?;
        // A service with its keys in the environment may have a home folder that it cannot read.
        let has_keys = self.variable("AWS_ACCESS_KEY_ID").is_some();
        let need = if chosen.is_none() && has_keys {
            Need::Optional
        } else {
            Need::Required
        };
        let config_file = File::read(self.file("AWS_CONFIG_FILE", "config"), need)?;
        let credentials_file = File::read(
            self.file("AWS_SHARED_CREDENTIALS_FILE", "credentials"),
            need,
        )?;

        let name = chosen.clone().unwrap_or(self.profile_name.clone());
        let mut headings = vec![format!("profile {name}")];
        if name == "default" {
            headings.push(name.clone());
        }
        let config = config_file.section(&headings)?;
        let credentials = credentials_file.section(std::slice::from_ref(&name))?;
        let is_needed = !has_keys || self.endpoint_variable("S3").is_none();
        if chosen.is_some() && config.is_none() && credentials.is_none() && is_needed {
            return Err(ConfigError::Invalid(format!(
                "AWS_PROFILE names \"{name}\", but neither the credentials nor the config file has that profile"
            )));
        }
        self.profile_name = name;
        self.config = config.unwrap_or_default();
        self.credentials = credentials.unwrap_or_default();

        if let Some(services) = self.setting("services") {
            self.services = config_file.section(&[format!("services {services}")])?.ok_or_else(|| {
                ConfigError::Invalid(format!(
                    "the profile has services = {services}, but the config file has no section [services {services}]"
                ))
            })?;
        }
        Ok(())
    }

    fn chosen_profile(&self) -> Result<Option<String>, ConfigError> {
        match (
            self.variable("AWS_PROFILE"),
            self.variable("AWS_DEFAULT_PROFILE"),
        ) {
            (Some(one), Some(other)) if one != other => Err(ConfigError::Invalid(format!(
                "AWS_PROFILE names \"{one}\" and AWS_DEFAULT_PROFILE names \"{other}\", and AWS's own tools \
                 differ on which counts; unset one"
            ))),
            (one, other) => Ok(one.or(other)),
        }
    }

    fn file(&self, variable: &str, name: &str) -> Option<String> {
        let path = self.variable(variable).unwrap_or(format!("~/.aws/{name}"));
        let Some(rest) = path.strip_prefix("~/") else {
            return Some(path);
        };
        Some(format!(
            "{}/{rest}",
            self.variable("HOME").or(self.variable("USERPROFILE"))?
        ))
    }

    pub fn variable(&self, name: &str) -> Option<String> {
        (self.lookup)(name).filter(|value| !value.is_empty())
    }

    /// From the profile, in which the credentials file goes before the config file.
    pub fn setting(&self, name: &str) -> Option<String> {
        self.credentials
            .get(name)
            .or(self.config.get(name))
            .cloned()
    }

    /// The variable `AWS_NAME`, else the profile's `name`.
    pub fn either(&self, name: &str) -> Option<String> {
        self.variable(&format!("AWS_{}", name.to_ascii_uppercase()))
            .or(self.setting(name))
    }

    pub fn is_on(&self, name: &str) -> bool {
        self.either(name)
            .is_some_and(|value| value.eq_ignore_ascii_case("true"))
    }

    fn endpoint_variable(&self, service: &str) -> Option<String> {
        let names = [&format!("AWS_ENDPOINT_URL_{service}"), "AWS_ENDPOINT_URL"];
        let own = names.into_iter().find_map(|name| self.variable(name));
        own.or(self.variable("AWS_ENDPOINT").filter(|_| service == "S3"))
    }

    /// The endpoint that is configured for `S3` or `STS`.
    pub fn endpoint(&self, service: &str) -> Option<String> {
        if self.is_on("ignore_configured_endpoint_urls") {
            return None;
        }
        let own = format!("{}.endpoint_url", service.to_ascii_lowercase());
        self.endpoint_variable(service)
            .or(self.services.get(&own).cloned())
            .or(self.setting("endpoint_url"))
    }

    /// S3's endpoint, or why the settings lead to none that we can use.
    pub fn s3_endpoint(&self) -> Result<Option<String>, String> {
        let configured = self.endpoint("S3");
        // A plug-in of the AWS command line reads this one, and several providers tell users to set it.
        let nested = self.setting("s3.endpoint_url");
        if self.endpoint_variable("S3").is_none()
            && let (Some(configured), Some(nested)) = (&configured, &nested)
            && configured != nested
        {
            return Err("the profile has an endpoint_url nested under s3 and another one elsewhere; keep one".to_owned());
        }
        let endpoint =
            configured.or(nested.filter(|_| !self.is_on("ignore_configured_endpoint_urls")));
        let special = [
            "use_fips_endpoint",
            "use_dualstack_endpoint",
            "s3.use_dualstack_endpoint",
            "s3.use_accelerate_endpoint",
        ];
        match special.into_iter().find(|name| self.is_on(name)) {
            Some(name) if endpoint.is_none() => Err(format!(
                "{name} is set, and is not supported; give that endpoint's address in AWS_ENDPOINT_URL_S3"
            )),
            _ => Ok(endpoint),
        }
    }
}
