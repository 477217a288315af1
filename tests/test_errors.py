import pytest
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark import InputError
from lbh_spark.errors import redact_credentials


@given(st.text("abcXYZ019/+=@:%", min_size=1))
def test_no_password_survives_in_a_uri(password):
    text = f"cannot read s3a://KEY:{password}@bucket/edges: denied"
    assert redact_credentials(text) == "cannot read s3a://***@bucket/edges: denied"


def test_signatures_and_secret_settings_are_hidden():
    settings = [("spark.hadoop.fs.s3a.secret.key", "hunter22"), ("spark.app.name", "nightly")]
    text = "nightly: hunter22 at https://host/a?v=1&X-Amz-Signature=abc&b=2"
    assert (
        redact_credentials(text, settings)
        == "nightly: *** at https://host/a?v=1&X-Amz-Signature=***&b=2"
    )


@pytest.mark.parametrize(
    "text", ["hdfs://node:8020/a/b", "abfss://box@account.example/a", "/data/me@home/a:b"]
)
def test_locations_without_credentials_stay_as_they_are(text):
    assert redact_credentials(text) == text


def test_errors_hold_no_credentials():
    assert str(InputError("s3a://a:b@c/d: no such file")) == "s3a://***@c/d: no such file"
