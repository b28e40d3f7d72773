"""The paper's deflation algorithms: 16 and 17 for zero and infinity, 37 and 38 for ±iω."""
