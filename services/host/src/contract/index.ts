export { checkBackEndContract, type ContractCheck, type RuleResult } from "./check.js";
