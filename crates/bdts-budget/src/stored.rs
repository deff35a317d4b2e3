//! The stored form of a policy: its limit, and the identity of what measures it.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use crate::policy::Unit;
use crate::{ApproxTokens, BudgetPolicy, Bytes, CostFn};

#[derive(Serialize, Deserialize)]
#[serde(rename = "BudgetPolicy", rename_all = "lowercase", deny_unknown_fields)]
enum Stored {
    V1 { unit: Unit, limit: usize, cost: String },
}

/// Fails if the cost function has no [`id`](CostFn::id).
impl Serialize for BudgetPolicy<'_> {
    fn serialize<Z: Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        let id = self
            .cost_fn()
            .id()
            .ok_or_else(|| ser::Error::custom("the cost function has no identity"))?;
        Stored::V1 { unit: self.unit, limit: self.limit(), cost: id.to_string() }
            .serialize(serializer)
    }
}

/// Reads a policy in bytes or approximate tokens. Any other needs [`BudgetPolicy::deserialize_with`].
impl<'de> Deserialize<'de> for BudgetPolicy<'_> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::deserialize_with(deserializer, &ApproxTokens)
    }
}

impl<'c> BudgetPolicy<'c> {
    /// Reads a policy that may be measured by `tokenizer`.
    ///
    /// # Errors
    ///
    /// If it was stored with a function that is neither that nor built in.
    pub fn deserialize_with<'de, D: Deserializer<'de>>(
        deserializer: D,
        tokenizer: &'c dyn CostFn,
    ) -> Result<Self, D::Error> {
        let Stored::V1 { unit, limit, cost } = Stored::deserialize(deserializer)?;
        let in_tokens =
            [tokenizer, &ApproxTokens, &Bytes].map(|function| Self::tokens(limit, function));
        let matches = |policy: &Self| {
            policy.unit == unit && policy.cost_fn().id().is_some_and(|id| id.as_str() == cost)
        };
        let missing = || {
            de::Error::custom(format_args!(
                "the policy is measured by {cost:?}, which was not given"
            ))
        };
        in_tokens.into_iter().chain([Self::bytes(limit)]).find(matches).ok_or_else(missing)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{CostError, CostId};

    struct Words;

    impl CostFn for Words {
        fn cost(&self, text: &str) -> Result<usize, CostError> {
            Ok(text.split(' ').count())
        }
        fn id(&self) -> Option<CostId> {
            Some(CostId::new("words"))
        }
    }

    #[test]
    fn a_policy_comes_back_only_with_its_own_measure() {
        for (policy, is_built_in) in [
            (BudgetPolicy::bytes(9), true),
            (BudgetPolicy::approx_tokens(9), true),
            (BudgetPolicy::tokens(9, &Words), false),
        ] {
            let json = serde_json::to_value(policy).unwrap();
            assert_eq!(BudgetPolicy::deserialize(&json).is_ok(), is_built_in);
            assert_eq!(
                format!("{:?}", BudgetPolicy::deserialize_with(&json, &Words).unwrap()),
                format!("{policy:?}")
            );
        }
        assert!(serde_json::to_value(BudgetPolicy::tokens(9, &str::len)).is_err());
        assert!(
            serde_json::from_str::<BudgetPolicy>(
                r#"{"v1":{"unit":"bytes","limit":9,"cost":"approx"}}"#
            )
            .is_err()
        );
    }
}
