//! Emailing an account's owner about a sign-in from a new device (address and user agent).

use postern_control::tenant::client_network;
use postern_pg::db;

use super::{AccountMail, Result, SignIn};
use crate::auth::Account;

/// How much of `User-Agent` is looked at and quoted.
const MAX_AGENT_CHARS: usize = 200;

/// Moves a device to the front of the account's last five. Returns a row only if the device is new
/// and the account already had others.
const RECORD_DEVICE: &str = "
    WITH known AS (SELECT places FROM postern.known_places WHERE space_id = $1 AND id = $2),
    noted AS (
        INSERT INTO postern.known_places AS old (space_id, id, places, expires_at)
        VALUES ($1, $2, ARRAY[$3::bytea], now() + interval '1 year')
        ON CONFLICT (space_id, id) DO UPDATE SET
            places = (excluded.places || array_remove(old.places, $3))[1:5],
            expires_at = excluded.expires_at
    )
    SELECT FROM known WHERE $3 <> ALL (places)";

impl SignIn<'_> {
    /// Records the device of this sign-in, and sends the alert if the device is new.
    pub(super) async fn alert_on_new_device(&self, account: &Account) -> Result<()> {
        let alert = &self.auth_collection.options.auth_alert;
        if !alert.enabled || account.email().is_empty() {
            return Ok(());
        }
        let agent = self.request.headers.get("user_agent").unwrap_or_default();
        let agent: String = agent.chars().take(MAX_AGENT_CHARS).collect();
        let id = self.digest("place/account", &[account.id().as_bytes()]);
        let address = client_network(self.address).to_string();
        let device = self.digest("place", &[address.as_bytes(), agent.as_bytes()]);
        let values: db::Params = &[&self.space.id.as_str(), &id.as_bytes(), &device.as_bytes()];
        let is_new = self.connection().await?.query_opt(RECORD_DEVICE, values).await?.is_some();

        // The sign-in succeeds even when the mail limit is reached, as the owner has already been
        // alerted.
        if is_new && self.count_mail("alert", account.email()).await.is_ok() {
            let time = jiff::Timestamp::now().strftime("%Y-%m-%d %H:%M:%S UTC");
            let info = format!("{time} - {} {agent}", self.address);
            self.send_notice(self.account_mail(account, &AccountMail::AuthAlert(info))?);
        }
        Ok(())
    }
}
