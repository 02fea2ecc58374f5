//! Why a credential was not accepted.

/// The message is sent to the client, and never quotes the credential.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("the token is not valid: {0}")]
    BadToken(&'static str),
    /// The signature is good.
    #[error("the token is not valid: {0}")]
    BadClaims(&'static str),
    #[error("the token has expired")]
    ExpiredToken,
    #[error(
        "X-User-Id and X-User-Roles are accepted only with the space's X-Server-Key, or from one \
         of its trusted networks through no proxy but the trusted ones"
    )]
    UntrustedIdentityHeaders,
    #[error("X-Server-Key is not this space's server key")]
    WrongServerKey,
    #[error("{0} must be sent once, as UTF-8 of at most {1} bytes")]
    BadHeader(&'static str, usize),
}

impl Error {
    /// Whether the bearer token is at fault, and not the identity headers.
    pub fn concerns_token(&self) -> bool {
        matches!(self, Self::BadToken(_) | Self::BadClaims(_) | Self::ExpiredToken)
    }
}
