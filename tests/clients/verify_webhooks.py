"""Prints, for each request, whether the Standard Webhooks library accepts each secret."""

import json
import os

from standardwebhooks import Webhook, WebhookVerificationError


def is_signed(request, secret):
    try:
        Webhook(secret).verify(request["body"], request["headers"])
    except WebhookVerificationError:
        return False
    return True


given = json.loads(os.environ["WEBHOOKS"])
secrets, requests = given["secrets"], given["requests"]
print(json.dumps([[is_signed(it, secret) for secret in secrets] for it in requests]))
