//! TLS, checked as far as `sslmode` asks.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{
    WebPkiSupportedAlgorithms, verify_tls12_signature, verify_tls13_signature_with_raw_key,
};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme};
use x509_cert::der::{Decode, Encode};

type Fallible<T> = Result<T, Box<dyn Error + Send + Sync>>;

#[derive(Default)]
pub(super) struct Tls {
    pub(super) verify: Verify,
    /// The system's, if there are none.
    pub(super) roots: Option<PathBuf>,
    pub(super) certificate: Option<PathBuf>,
    pub(super) key: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub(super) enum Verify {
    #[default]
    Nothing,
    Issuer,
    /// The issuer, and the host's name.
    Name,
}

impl Tls {
    #[expect(deprecated, reason = "the post-quantum provider takes minutes to build")]
    pub(super) fn config(&self) -> Fallible<ClientConfig> {
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let verifier: Arc<dyn ServerCertVerifier> = match (self.verify, &self.roots) {
            (Verify::Name, None) => {
                Arc::new(rustls_platform_verifier::Verifier::new(provider.clone())?)
            }
            (verify, file) => {
                let given = file.as_deref().filter(|_| verify > Verify::Nothing).map(certificates);
                let (given, mut roots) =
                    (given.transpose()?.unwrap_or_default(), RootCertStore::empty());
                roots.add_parsable_certificates(given.iter().cloned());
                let algorithms = provider.signature_verification_algorithms;
                Arc::new(Verifier { verify, given, roots, algorithms })
            }
        };
        let builder = ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()?
            .dangerous()
            .with_custom_certificate_verifier(verifier);
        let mut config = match (&self.certificate, &self.key) {
            (None, None) => builder.with_no_client_auth(),
            (Some(certificate), Some(key)) => {
                let key = PrivateKeyDer::from_pem_file(key)
                    .map_err(|it| format!("{}: {it}", key.display()))?;
                builder.with_client_auth_cert(certificates(certificate)?, key)?
            }
            _ => return Err("sslcert and sslkey go together".into()),
        };
        config.alpn_protocols.push(b"postgresql".into());
        Ok(config)
    }
}

fn certificates(file: &Path) -> Fallible<Vec<CertificateDer<'static>>> {
    let all: Result<Vec<_>, _> = CertificateDer::pem_file_iter(file).and_then(Iterator::collect);
    match all {
        Ok(all) if all.is_empty() => {
            Err(format!("{} has no certificate in PEM", file.display()).into())
        }
        all => Ok(all.map_err(|error| format!("{}: {error}", file.display()))?),
    }
}

#[derive(Debug)]
struct Verifier {
    verify: Verify,
    given: Vec<CertificateDer<'static>>,
    roots: RootCertStore,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        own: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        // A self-signed certificate is often given as its own root, which no chain allows for.
        if self.verify >= Verify::Issuer && !self.given.iter().any(|given| given == own) {
            let own = ParsedCertificate::try_from(own)?;
            verify_server_cert_signed_by_trust_anchor(
                &own,
                &self.roots,
                intermediates,
                now,
                self.algorithms.all,
            )?;
        }
        if self.verify == Verify::Name {
            verify_server_name(&ParsedCertificate::try_from(own)?, name)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls12_signature(message, certificate, signed, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        // rustls reads only version 3 certificates, and the recipe in PostgreSQL's manual can make version 1.
        let key = x509_cert::Certificate::from_der(certificate)
            .and_then(|it| it.tbs_certificate.subject_public_key_info.to_der())
            .map(Into::into)
            .or_else(|_| {
                ParsedCertificate::try_from(certificate).map(|it| it.subject_public_key_info())
            })?;
        verify_tls13_signature_with_raw_key(message, &key, signed, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
