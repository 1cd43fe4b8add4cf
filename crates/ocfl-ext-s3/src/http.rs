//! What object_store has no setting for: a condition on an upload, and answers with the wrong status.

use async_trait::async_trait;
use http::header::IF_NONE_MATCH;
use http::{HeaderValue, Method, StatusCode};
use object_store::ClientOptions;
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpRequest, HttpResponse, HttpService, ReqwestConnector,
};

use crate::failure::INCOMPLETE_LISTING;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Connector {
    /// Whether the configured token service has an `http://` address, which object_store would refuse.
    pub allows_http: bool,
    pub uses_conditions: bool,
}

#[derive(Debug)]
struct Service {
    inner: HttpClient,
    uses_conditions: bool,
}

impl HttpConnector for Connector {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        let mut options = options.clone();
        if self.allows_http {
            options = options.with_allow_http(true);
        }
        let inner = ReqwestConnector::default().connect(&options)?;
        Ok(HttpClient::new(Service {
            inner,
            uses_conditions: self.uses_conditions,
        }))
    }
}

#[async_trait]
impl HttpService for Service {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let query = request.uri().query().unwrap_or_default();
        if query.split('&').any(|pair| pair == "list-type=2") {
            let response = with_timeout_as_408(self.inner.execute(request).await?).await?;
            return with_bad_page_as_500(response).await;
        }
        let completes_upload = request.method() == Method::POST && query.starts_with("uploadId=");
        // An upload in parts is always of a new key. If it ends late, it must not replace another writer's.
        if completes_upload && self.uses_conditions {
            let mut conditional = request.clone();
            conditional
                .headers_mut()
                .insert(IF_NONE_MATCH, HeaderValue::from_static("*"));
            let response = self.inner.execute(conditional).await?;
            if response.status() != StatusCode::NOT_IMPLEMENTED {
                return with_timeout_as_408(response).await;
            }
        }
        with_timeout_as_408(self.inner.execute(request).await?).await
    }
}

/// S3 answers 400 when a request came in too slowly. The status for that is 408, which is retried.
async fn with_timeout_as_408(response: HttpResponse) -> Result<HttpResponse, HttpError> {
    if response.status() != StatusCode::BAD_REQUEST {
        return Ok(response);
    }
    let (mut head, body) = response.into_parts();
    let body = body.bytes().await?;
    if String::from_utf8_lossy(&body).contains("<Code>RequestTimeout</Code>") {
        head.status = StatusCode::REQUEST_TIMEOUT;
    }
    Ok(HttpResponse::from_parts(head, body.into()))
}

/// A store or a proxy may answer a listing with 200 and something else than a page. object_store
/// would take that for the last page. As a server error, it is retried and then reported.
async fn with_bad_page_as_500(response: HttpResponse) -> Result<HttpResponse, HttpError> {
    if !response.status().is_success() {
        return Ok(response);
    }
    let (mut head, body) = response.into_parts();
    let body = body.bytes().await?;
    let text = String::from_utf8_lossy(&body);
    if is_page(&text) {
        return Ok(HttpResponse::from_parts(head, body.into()));
    }
    head.status = StatusCode::INTERNAL_SERVER_ERROR;
    let code = element(&text, "Code").unwrap_or(INCOMPLETE_LISTING);
    let error = format!("<Error><Code>{code}</Code></Error>");
    Ok(HttpResponse::from_parts(head, error.into()))
}

/// Whether `text` is a page of a listing that is the last, or says how to get the next.
fn is_page(text: &str) -> bool {
    match element(text, "IsTruncated") {
        Some("false") => true,
        Some(_) => element(text, "NextContinuationToken").is_some_and(|token| !token.is_empty()),
        None => text.contains("</ListBucketResult>"),
    }
}

/// The text of the first element of this name. A key cannot pose as one, since its `<` is escaped.
fn element<'a>(xml: &'a str, name: &str) -> Option<&'a str> {
    let (_, rest) = xml.split_once(&format!("<{name}>"))?;
    Some(rest.split_once('<')?.0.trim())
}
